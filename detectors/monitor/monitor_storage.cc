// A Monitor as bytes.

#include "detectors/monitor/monitor.h"

namespace breakwatch {

template <typename Self, typename Archive>
void Monitor::PersistState(Self& self, Archive& archive) {
  archive(self.monitoring_, self.cursor_, self.random_, self.timeline_);
  if (!self.monitoring_) return;
  archive(self.model_, self.charts_, self.schedule_, self.false_alarm_every_, *self.reporter_);
}

void Monitor::Save(ArchiveWriter& archive) const {
  archive(*options_);
  PersistState(*this, archive);
}

Monitor Monitor::Load(ArchiveReader& archive, std::shared_ptr<const MonitorOptions> shared) {
  auto options = archive.Read<MonitorOptions>();
  if (!shared || *shared != options) shared = std::make_shared<MonitorOptions>(std::move(options));
  try {
    Monitor monitor(std::move(shared));
    PersistState(monitor, archive);
    return monitor;
  } catch (const OptionError& error) {
    throw ArchiveError(std::string("the stored options are invalid: ") + error.what());
  }
}

}  // namespace breakwatch
