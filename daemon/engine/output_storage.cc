// Outputs as bytes, for those that a checkpoint finds unpublished.

#include "daemon/engine/outputs.h"

namespace breakwatch {

void Output::Persist(ArchiveWriter& archive) const {
  archive(origin.series, origin.ordinal, is_event());
  if (is_event()) {
    archive(std::get<v1::Event>(content).SerializeAsString());
    return;
  }
  const ClassificationJob& job = *std::get<Job>(content);
  const SeriesSettings& settings = *job.label.settings;
  archive(job.label.name, job.label.calendar, settings.monitor.transform, settings.classifier,
          job.seconds_per_step, job.request.Unpacked(), job.first);
}

void Output::Persist(ArchiveReader& archive) {
  archive(origin.series, origin.ordinal);
  if (archive.Read<bool>()) {
    ArchiveReader::Require(
        content.emplace<v1::Event>().ParseFromString(archive.Read<std::string>()));
    return;
  }
  auto job = std::make_shared<ClassificationJob>();
  auto settings = std::make_shared<SeriesSettings>();
  ClassificationRequest request;
  archive(job->label.name, job->label.calendar, settings->monitor.transform, settings->classifier,
          job->seconds_per_step, request, job->first);
  job->request = PackedRequest(std::move(request));
  job->label.settings = std::move(settings);
  content = std::move(job);
}

}  // namespace breakwatch
