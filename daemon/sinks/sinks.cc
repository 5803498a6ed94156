#include "daemon/sinks/sinks.h"

#include <fmt/format.h>

#include <algorithm>

#include "daemon/store/checksum.h"

namespace breakwatch {
namespace {

// The same from one run to the next, and no clue to a secret.
std::string NameFor(std::string_view kind, const std::string& identity) {
  return fmt::format("{}-{:08x}", kind, static_cast<std::uint32_t>(Checksum(identity)));
}

}  // namespace

Sinks::Sinks(const Settings& settings, Backend& backend, const Post& post, const Sinks* running)
    : term_(backend.SinkTerm()) {
  if (!term_) return;
  const auto add = [&](const std::string& name, const auto& own, const std::string& url,
                       std::unique_ptr<Outbox> outbox) {
    Entry& entry = entries_[name] = {own};
    if (running != nullptr && running->term_ == term_ && running->entries_.contains(name) &&
        running->entries_.at(name).settings == entry.settings) {
      entry = running->entries_.at(name);
      return;
    }
    entry.courier = std::make_shared<Courier>(
        name, std::move(outbox), std::make_unique<HttpClient>(url, own.ca_file), backend, post);
  };
  for (const Webhook& webhook : settings.webhooks) {
    add(webhook.name ? "webhook-" + *webhook.name : NameFor("webhook", webhook.url), webhook,
        webhook.url, WebhookOutbox(webhook, backend.log_id()));
  }
  for (std::string url : settings.alertmanager.urls) {
    const std::string name = NameFor("alertmanager", WithoutSecrets(url, true));
    while (url.ends_with('/')) url.pop_back();
    if (!url.ends_with("/api/v2/alerts")) url += "/api/v2/alerts";
    add(name, settings.alertmanager, url, AlertmanagerOutbox(settings.alertmanager));
  }
}

void Sinks::Advance() {
  for (const auto& [name, entry] : entries_) entry.courier->Advance();
}

bool Sinks::Idle() const {
  return std::ranges::all_of(entries_,
                             [](const auto& entry) { return entry.second.courier->Idle(); });
}

void Sinks::AddTo(v1::Status& status) const {
  for (const auto& [name, entry] : entries_) *status.add_sinks() = entry.courier->Status();
}

}  // namespace breakwatch
