#include "daemon/sources/sources.h"

#include "daemon/sources/query_fetcher.h"
#include "daemon/sources/table_fetcher.h"

namespace breakwatch {

Sources::Sources(const Settings& settings, Service& service, const Post& post,
                 const Sources* running)
    : term_(service.backend().SinkTerm()), limits_(settings.limits) {
  if (!term_) return;
  const bool alike = running != nullptr && running->term_ == term_ && running->limits_ == limits_;
  for (const SourceSettings& source : settings.sources) {
    if (alike && running->entries_.contains(source.name) &&
        running->entries_.at(source.name).settings == source) {
      entries_[source.name] = running->entries_.at(source.name);
      continue;
    }
    auto fetcher = source.url ? TableFetcher(source, limits_) : QueryFetcher(source, limits_);
    entries_[source.name] = {source,
                             std::make_shared<Poller>(source, std::move(fetcher), service, post)};
  }
}

void Sources::Advance() {
  for (const auto& [name, entry] : entries_) entry.poller->Advance();
}

void Sources::Stop() {
  for (const auto& [name, entry] : entries_) entry.poller->Stop();
}

void Sources::AddTo(v1::Status& status) const {
  for (const auto& [name, entry] : entries_) *status.add_sources() = entry.poller->Status();
}

}  // namespace breakwatch
