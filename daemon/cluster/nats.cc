#include "daemon/cluster/nats.h"

#include <fmt/format.h>
#include <nats/nats.h>

#include <algorithm>
#include <mutex>

#include "base/small_file.h"
#include "base/text.h"
#include "daemon/runtime/random_id.h"
#include "daemon/runtime/shared_library.h"

namespace breakwatch {
namespace {

const std::string kVersion = fmt::format("{}.{}", NATS_VERSION_MAJOR, NATS_VERSION_MINOR);

struct Library {
  SharedLibrary library{("libnats.so." + kVersion).c_str(), "libnats" + kVersion};
  BREAKWATCH_IMPORT(natsConnection_Connect);
  BREAKWATCH_IMPORT(natsConnection_Destroy);
  BREAKWATCH_IMPORT(natsConnection_GetMaxPayload);
  BREAKWATCH_IMPORT(natsConnection_PublishMsg);
  BREAKWATCH_IMPORT(natsConnection_GetLastError);
  BREAKWATCH_IMPORT(natsConnection_Status);
  BREAKWATCH_IMPORT(natsConnection_SubscribeSync);
  BREAKWATCH_IMPORT(natsMsgHeader_Get);
  BREAKWATCH_IMPORT(natsMsgHeader_Set);
  BREAKWATCH_IMPORT(natsMsg_Create);
  BREAKWATCH_IMPORT(natsMsg_Destroy);
  BREAKWATCH_IMPORT(natsMsg_GetData);
  BREAKWATCH_IMPORT(natsMsg_GetDataLength);
  BREAKWATCH_IMPORT(natsMsg_GetReply);
  BREAKWATCH_IMPORT(natsMsg_GetSubject);
  BREAKWATCH_IMPORT(natsOptions_Create);
  BREAKWATCH_IMPORT(natsOptions_Destroy);
  BREAKWATCH_IMPORT(natsOptions_LoadCATrustedCertificates);
  BREAKWATCH_IMPORT(natsOptions_LoadCertificatesChain);
  BREAKWATCH_IMPORT(natsOptions_SetErrorHandler);
  BREAKWATCH_IMPORT(natsOptions_SetMaxPingsOut);
  BREAKWATCH_IMPORT(natsOptions_SetMaxReconnect);
  BREAKWATCH_IMPORT(natsOptions_SetName);
  BREAKWATCH_IMPORT(natsOptions_SetPingInterval);
  BREAKWATCH_IMPORT(natsOptions_SetReconnectWait);
  BREAKWATCH_IMPORT(natsOptions_SetSecure);
  BREAKWATCH_IMPORT(natsOptions_SetSendAsap);
  BREAKWATCH_IMPORT(natsOptions_SetServers);
  BREAKWATCH_IMPORT(natsOptions_SetToken);
  BREAKWATCH_IMPORT(natsOptions_SetUserCredentialsFromFiles);
  BREAKWATCH_IMPORT(natsOptions_SetUserInfo);
  BREAKWATCH_IMPORT(natsOptions_SetWriteDeadline);
  BREAKWATCH_IMPORT(natsStatus_GetText);
  BREAKWATCH_IMPORT(natsSubscription_Destroy);
  BREAKWATCH_IMPORT(natsSubscription_NextMsg);
};

const Library& Lib() {
  static const Library library;
  return library;
}

using Message = std::unique_ptr<natsMsg, void (*)(natsMsg*)>;

constexpr std::string_view kNoResponders = "503";
constexpr const char* kIdHeader = "Nats-Msg-Id";

void Check(natsStatus status) {
  if (status != NATS_OK) throw NatsError(fmt::format("NATS: {}", Lib().natsStatus_GetText(status)));
}

void CheckSetting(natsStatus status, std::string_view setting) {
  if (status == NATS_OK) return;
  throw std::invalid_argument(
      fmt::format("{} cannot be used: {}", setting, Lib().natsStatus_GetText(status)));
}

void SetCredentials(natsOptions* options, const Cluster& settings) {
  if (settings.password_file) {
    const std::string secret = ReadSecretFile(*settings.password_file, "cluster.password_file");
    CheckSetting(settings.user ? Lib().natsOptions_SetUserInfo(options, settings.user->c_str(),
                                                               secret.c_str())
                               : Lib().natsOptions_SetToken(options, secret.c_str()),
                 "cluster.password_file");
  }
  if (settings.credentials_file) {
    ReadSecretFile(*settings.credentials_file, "cluster.credentials_file");
    CheckSetting(Lib().natsOptions_SetUserCredentialsFromFiles(
                     options, settings.credentials_file->c_str(), nullptr),
                 "cluster.credentials_file");
  }
  const auto secure = [](const std::string& url) { return url.starts_with("tls://"); };
  if (settings.ca_file || settings.cert_file || std::ranges::any_of(settings.servers, secure)) {
    CheckSetting(Lib().natsOptions_SetSecure(options, true), "TLS");
    // libnats would trust no one otherwise.
    const std::string trusted = settings.ca_file.value_or("/etc/ssl/certs/ca-certificates.crt");
    CheckSetting(Lib().natsOptions_LoadCATrustedCertificates(options, trusted.c_str()),
                 "cluster.ca_file");
  }
  if (settings.cert_file) {
    CheckSetting(Lib().natsOptions_LoadCertificatesChain(
                     options, settings.cert_file->c_str(),
                     settings.key_file.value_or(*settings.cert_file).c_str()),
                 "cluster.cert_file or cluster.key_file");
  }
}

std::string Header(natsMsg* message, const char* name) {
  const char* value = nullptr;
  return Lib().natsMsgHeader_Get(message, name, &value) == NATS_OK ? value : "";
}

}  // namespace

struct Nats::Handles {
  std::unique_ptr<natsOptions, void (*)(natsOptions*)> options{nullptr, Lib().natsOptions_Destroy};

  std::shared_ptr<natsConnection> Current() const {
    const std::scoped_lock lock(mutex_);
    return connection_;
  }
  void Replace(std::shared_ptr<natsConnection> next) {
    const std::scoped_lock lock(mutex_);
    connection_.swap(next);
  }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<natsConnection> connection_;
};

Nats::Nats(const Cluster& settings, const std::string& name)
    : handles_(std::make_unique<Handles>()) {
  natsOptions* options = nullptr;
  Check(Lib().natsOptions_Create(&options));
  handles_->options.reset(options);
  std::vector<const char*> servers;
  servers.reserve(settings.servers.size());
  for (const std::string& server : settings.servers) servers.push_back(server.c_str());
  CheckSetting(
      Lib().natsOptions_SetServers(options, servers.data(), static_cast<int>(servers.size())),
      "cluster.servers");
  Lib().natsOptions_SetName(options, name.c_str());
  Lib().natsOptions_SetSendAsap(options, true);
  Lib().natsOptions_SetMaxReconnect(options, -1);
  // In milliseconds. A server that has frozen is left within about five seconds.
  Lib().natsOptions_SetReconnectWait(options, 250);
  Lib().natsOptions_SetPingInterval(options, 1000);
  Lib().natsOptions_SetMaxPingsOut(options, 4);
  Lib().natsOptions_SetWriteDeadline(options, 5000);
  // A dropped message shows as a question that is not answered.
  Lib().natsOptions_SetErrorHandler(
      options, [](natsConnection*, natsSubscription*, natsStatus, void*) {}, nullptr);
  SetCredentials(options, settings);
}

Nats::~Nats() = default;

void Nats::Connect() {
  const std::shared_ptr<natsConnection> old = handles_->Current();
  if (old && Lib().natsConnection_Status(old.get()) != NATS_CONN_STATUS_CLOSED) return;
  natsConnection* connection = nullptr;
  Check(Lib().natsConnection_Connect(&connection, handles_->options.get()));
  handles_->Replace({connection, Lib().natsConnection_Destroy});
}

bool Nats::connected() const {
  const std::shared_ptr<natsConnection> connection = handles_->Current();
  return connection && Lib().natsConnection_Status(connection.get()) == NATS_CONN_STATUS_CONNECTED;
}

std::optional<std::string> Nats::Refusal() const {
  const char* text = nullptr;
  const std::shared_ptr<natsConnection> connection = handles_->Current();
  if (!connection ||
      Lib().natsConnection_GetLastError(connection.get(), &text) != NATS_NOT_PERMITTED)
    return std::nullopt;
  return Escaped(text);
}

std::size_t Nats::largest_message() const {
  constexpr std::int64_t kRoomForHeaders = 1024;
  return std::max<std::int64_t>(
      Lib().natsConnection_GetMaxPayload(handles_->Current().get()) - kRoomForHeaders, 0);
}

void Nats::Publish(const NatsMessage& message, const std::string& reply) const {
  if (!connected()) throw NatsError("NATS: the connection is down");
  natsMsg* made = nullptr;
  Check(Lib().natsMsg_Create(&made, message.subject.c_str(),
                             reply.empty() ? nullptr : reply.c_str(), message.data.data(),
                             static_cast<int>(message.data.size())));
  const Message owned(made, Lib().natsMsg_Destroy);
  if (!message.id.empty()) Check(Lib().natsMsgHeader_Set(made, kIdHeader, message.id.c_str()));
  Check(Lib().natsConnection_PublishMsg(handles_->Current().get(), made));
}

Subscription::Subscription(const Nats& nats, std::string subject)
    : nats_(nats), subject_(std::move(subject)), handle_(nullptr, [](void* handle) {
        Lib().natsSubscription_Destroy(static_cast<natsSubscription*>(handle));
      }) {
  Renew();
}

void Subscription::Renew() {
  std::shared_ptr<natsConnection> connection = nats_.handles_->Current();
  if (handle_ && connection == connection_) return;
  natsSubscription* handle = nullptr;
  Check(Lib().natsConnection_SubscribeSync(&handle, connection.get(), subject_.c_str()));
  handle_.reset(handle);
  connection_ = std::move(connection);
}

std::optional<NatsMessage> Subscription::Next(std::chrono::milliseconds wait) {
  Renew();
  natsMsg* received = nullptr;
  const natsStatus status = Lib().natsSubscription_NextMsg(
      &received, static_cast<natsSubscription*>(handle_.get()), wait.count());
  if (status == NATS_TIMEOUT || status == NATS_SLOW_CONSUMER) return std::nullopt;
  if (status == NATS_NO_RESPONDERS) return NatsMessage{.status = std::string(kNoResponders)};
  Check(status);
  const Message owned(received, Lib().natsMsg_Destroy);
  const char* reply = Lib().natsMsg_GetReply(received);
  const auto length = static_cast<std::size_t>(Lib().natsMsg_GetDataLength(received));
  return NatsMessage{
      .subject = Lib().natsMsg_GetSubject(received),
      .data = length > 0 ? std::string(Lib().natsMsg_GetData(received), length) : "",
      .id = Header(received, kIdHeader),
      .reply = reply != nullptr ? reply : "",
      .status = length > 0 ? "" : Header(received, "Status"),
      .sequence = std::strtoull(Header(received, "Nats-Sequence").c_str(), nullptr, 10)};
}

Requester::Requester(const Nats& nats)
    : nats_(nats), inbox_("_INBOX." + RandomId() + '.'), answers_(nats, inbox_ + '*') {}

std::vector<std::optional<NatsMessage>> Requester::Ask(const std::vector<NatsMessage>& questions,
                                                       std::chrono::milliseconds patience) {
  using Clock = std::chrono::steady_clock;
  const std::uint64_t first = asked_;
  answers_.Renew();
  for (const NatsMessage& question : questions)
    nats_.Publish(question, inbox_ + std::to_string(asked_++));
  std::vector<std::optional<NatsMessage>> answers(questions.size());
  std::vector<bool> heard(questions.size());
  const Clock::time_point deadline = Clock::now() + patience;
  for (std::size_t left = questions.size(); left > 0 && Clock::now() < deadline;) {
    std::optional<NatsMessage> answer =
        answers_.Next(std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()));
    // libnats does not say which question had no one to hear it.
    if (answer && answer->subject.empty()) --left;
    if (!answer || answer->subject.empty()) continue;
    // Answers to earlier questions may still come, and two workers may answer one.
    const std::uint64_t place =
        std::strtoull(answer->subject.c_str() + inbox_.size(), nullptr, 10) - first;
    if (place >= heard.size() || heard[place]) continue;
    heard[place] = true;
    --left;
    if (answer->status != kNoResponders) answers[place] = std::move(answer);
  }
  return answers;
}

}  // namespace breakwatch
