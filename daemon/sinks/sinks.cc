#include "daemon/sinks/sinks.h"

#include <fmt/format.h>

#include <algorithm>

#include "daemon/runtime/checksum.h"
#include "detectors/core/archive.h"

namespace breakwatch {
namespace {

// The same from one run to the next, and no clue to a secret.
std::string NameFor(std::string_view kind, const std::string& identity) {
  return fmt::format("{}-{:08x}", kind, static_cast<std::uint32_t>(Checksum(identity)));
}

template <typename Receiver>
EventFilter FilterFor(const Receiver& receiver) {
  EventFilter filter{receiver.series, receiver.kinds, receiver.select};
  // A sink that takes incidents gets its groups' too. Any other needs their breaks.
  if (receiver.grouped && !filter.kinds.empty() &&
      std::ranges::count(filter.kinds, "incident") == 0)
    filter.kinds.emplace_back("group_break");
  return filter;
}

}  // namespace

Sinks::Sinks(const Settings& settings, const std::string& page, Backend& backend, const Post& post,
             const Sinks* running)
    : backend_(&backend),
      term_(backend.SinkTerm()),
      replicas_(running != nullptr ? running->replicas_ : NewAlertReplicas()),
      groups_(settings.groups) {
  if (!term_) return;
  const auto add = [&](const std::string& name, const auto& own, const std::string& url,
                       std::unique_ptr<Outbox> outbox) {
    Entry& entry = entries_[name] = {own};
    if (running != nullptr && running->term_ == term_ &&
        (!own.grouped || running->groups_ == groups_) && running->entries_.contains(name) &&
        running->entries_.at(name).settings == entry.settings) {
      entry = running->entries_.at(name);
      return;
    }
    entry.delivery = std::make_shared<Delivery>(
        name, std::move(outbox),
        std::make_unique<HttpClient>(url, own.ca_file, own.authorization_file), backend, post,
        own.grouped ? std::make_unique<GroupGate>(FilterFor(own), groups_) : nullptr);
  };
  for (const Webhook& webhook : settings.webhooks) {
    add(webhook.name ? "webhook-" + *webhook.name
                     : NameFor("webhook", webhook.url_file.value_or(webhook.url)),
        webhook, webhook.url, WebhookOutbox(webhook, FilterFor(webhook), backend.log_id()));
  }
  const Alertmanager& manager = settings.alertmanager;
  const EventFilter filter = FilterFor(manager);
  const auto incident = std::ranges::count(filter.kinds, "incident");
  for (std::string url : manager.urls) {
    const std::string identity = WithoutSecrets(url, true);
    while (url.ends_with('/')) url.pop_back();
    if (!url.ends_with("/api/v2/alerts")) url += "/api/v2/alerts";
    if (filter.kinds.empty() || std::ssize(filter.kinds) > incident) {
      add(NameFor("alertmanager", identity), manager, url,
          AlertmanagerOutbox(manager, filter, replicas_));
    }
    if (filter.kinds.empty() || incident > 0) {
      add(NameFor("alertmanager_incidents", identity), manager, url,
          IncidentOutbox(manager, filter, manager.page_url.value_or(page)));
    }
  }
}

// A receiver whose URL has been corrected has a new name. It takes the place in the log of one of
// its kind that has gone, so that what could not be delivered there is not lost.
void Sinks::HandDownPlaces() {
  const std::string kListKey = "names";
  std::vector<std::string> names;
  for (const auto& [name, entry] : entries_) names.push_back(name);
  const std::string stored = backend_->Bookmark(kListKey).value_or(Archived(0));
  if (stored == Archived(names)) return;
  const auto kind = [](const std::string& name) { return name.substr(0, name.find('-')); };
  for (const std::string& old : ArchiveReader(stored).Read<std::vector<std::string>>()) {
    if (entries_.contains(old)) continue;
    const auto heir = std::ranges::find_if(names, [&](const std::string& name) {
      return kind(name) == kind(old) && backend_->Bookmark(name).value_or("").empty();
    });
    if (heir != names.end()) backend_->SetBookmark(*heir, backend_->Bookmark(old).value_or(""));
    backend_->SetBookmark(old, "");
  }
  backend_->SetBookmark(kListKey, Archived(names));
}

void Sinks::Advance() {
  if (term_ && !std::exchange(started_, true)) HandDownPlaces();
  for (const auto& [name, entry] : entries_) entry.delivery->Advance();
}

bool Sinks::Idle() const {
  return std::ranges::all_of(entries_,
                             [](const auto& entry) { return entry.second.delivery->Idle(); });
}

void Sinks::AddTo(v1::Status& status) const {
  for (const auto& [name, entry] : entries_) *status.add_sinks() = entry.delivery->Status();
}

}  // namespace breakwatch
