// Outputs as bytes, for those that a checkpoint finds unpublished.

#include "daemon/engine/outputs.h"

namespace breakwatch {
namespace {

enum Tag { kSeries = 1, kOrdinal, kEvent, kJob };

// Of its settings, a job keeps those that it uses.
void PersistJob(auto& archive, auto& job, auto& settings, auto& request) {
  auto record = Record(archive);
  record(1, job.label.name)(2, job.label.calendar)(3, settings.monitor.transform);
  record(4, settings.classifier)(5, job.seconds_per_step)(6, request)(7, job.first);
  record(8, job.incident_id)(9, job.held)(10, settings.regressors)(49, job.learnt);
  record(53, settings.labels)(54, settings.runbook);
}

}  // namespace

void Output::Persist(ArchiveWriter& archive) const {
  RecordWriter record(archive);
  record(kSeries, origin.series)(kOrdinal, origin.ordinal);
  if (is_event()) {
    record(kEvent, std::get<v1::Event>(content).SerializeAsString());
    return;
  }
  const ClassificationJob& job = *std::get<Job>(content);
  const ClassificationRequest request = job.request.Unpacked();
  record.With(kJob,
              [&](ArchiveWriter& part) { PersistJob(part, job, *job.label.settings, request); });
}

void Output::Persist(ArchiveReader& archive) {
  RecordReader record(archive);
  record(kSeries, origin.series)(kOrdinal, origin.ordinal);
  record.With(kEvent, [&](ArchiveReader& part) {
    ArchiveReader::Require(content.emplace<v1::Event>().ParseFromString(part.Read<std::string>()));
  });
  record.With(kJob, [&](ArchiveReader& part) {
    auto job = std::make_shared<ClassificationJob>();
    auto settings = std::make_shared<SeriesSettings>();
    ClassificationRequest request;
    PersistJob(part, *job, *settings, request);
    ArchiveReader::Require(request.sample.size() > 0);
    job->request = PackedRequest(std::move(request));
    job->label.settings = std::move(settings);
    content = std::move(job);
  });
}

}  // namespace breakwatch
