#include "daemon/transport/curve.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <filesystem>

#include "base/small_file.h"
#include "base/text.h"

namespace breakwatch {
namespace {

constexpr std::size_t kKeyBytes = 32;
constexpr std::size_t kKeyLetters = 40;
using KeyText = std::array<char, kKeyLetters + 1>;

// ZMQ_ZAP_ENFORCE_DOMAIN, which is only in libzmq's draft header.
constexpr int kEnforceDomain = 93;

bool IsKey(const std::string& text) {
  std::array<std::uint8_t, kKeyBytes> bytes{};
  return text.size() == kKeyLetters && IsPrintable(text) &&
         zmq_z85_decode(bytes.data(), text.c_str()) != nullptr;
}

void WriteNew(const std::string& path, const std::string& text, mode_t mode) {
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  const bool written = file >= 0 && write(file, text.data(), text.size()) == std::ssize(text);
  const int failure = written && fsync(file) == 0 ? 0 : errno;
  if (file >= 0) close(file);
  if (failure == 0) return;
  throw std::runtime_error(fmt::format("cannot write {}: {}", path, std::strerror(failure)));
}

// Lines of `name = "KEY"`, as in the certificates of CZMQ and pyzmq.
std::string KeyIn(std::string_view text, std::string_view name) {
  const std::size_t line = text.find(fmt::format("{} = \"", name));
  if (line == std::string_view::npos) return "";
  return std::string(text.substr(text.find('"', line) + 1, kKeyLetters));
}

}  // namespace

std::string GenerateKeyFiles(const std::string& stem) {
  for (const std::string& path : {stem + ".key", stem + ".pub"}) {
    if (std::filesystem::exists(path)) throw std::runtime_error(path + " exists already");
  }
  KeyText public_key{};
  KeyText secret_key{};
  if (zmq_curve_keypair(public_key.data(), secret_key.data()) != 0) {
    throw std::runtime_error("this build of ZeroMQ has no CURVE");
  }
  const std::string open = fmt::format("curve\n    public-key = \"{}\"\n", public_key.data());
  WriteNew(stem + ".key", fmt::format("{}    secret-key = \"{}\"\n", open, secret_key.data()),
           0600);
  WriteNew(stem + ".pub", open, 0644);
  return public_key.data();
}

KeyPair ReadKeyPair(const std::string& path, const std::string& setting) {
  const std::string secret = KeyIn(ReadSecretFile(path, setting), "secret-key");
  KeyText public_key{};
  if (!IsKey(secret) || zmq_curve_public(public_key.data(), secret.c_str()) != 0) {
    throw std::invalid_argument(fmt::format(
        "{}: {} holds no secret key; give the .key file from `breakwatch keygen`", setting, path));
  }
  return {public_key.data(), secret};
}

std::string ReadPublicKey(const std::string& key_or_path, const std::string& setting) {
  std::error_code ignored;
  if (IsKey(key_or_path) && !std::filesystem::exists(key_or_path, ignored) &&
      !key_or_path.ends_with(".pub")) {
    return key_or_path;
  }
  std::string key = KeyIn(ReadSecretFile(key_or_path, setting), "public-key");
  if (IsKey(key)) return key;
  throw std::invalid_argument(
      fmt::format("{}: {} holds no public key; give a .pub file from `breakwatch keygen`", setting,
                  key_or_path));
}

void ServeWithCurve(zmq::socket_t& socket, const KeyPair& own, const std::string& domain) {
  socket.set(zmq::sockopt::curve_server, true);
  socket.set(zmq::sockopt::curve_secretkey, own.secret_key);
  socket.set(zmq::sockopt::zap_domain, domain);
  const int on = 1;
  zmq_setsockopt(socket.handle(), kEnforceDomain, &on, sizeof on);
}

void ConnectWithCurve(zmq::socket_t& socket, const KeyPair& own, const std::string& server_key) {
  socket.set(zmq::sockopt::curve_serverkey, server_key);
  socket.set(zmq::sockopt::curve_publickey, own.public_key);
  socket.set(zmq::sockopt::curve_secretkey, own.secret_key);
}

Admission Authenticate(const Frames& request, const Grants& keys) {
  enum Frame { kVersion, kRequestId, kDomain, kAddress, kIdentity, kMechanism, kClientKey };
  KeyText key{};
  if (request.size() > kClientKey && request[kClientKey].size() == kKeyBytes) {
    zmq_z85_encode(key.data(), request[kClientKey].data<std::uint8_t>(), kKeyBytes);
  }
  const auto found = keys.find(std::string_view(key.data()));
  const std::string domain = request.at(kDomain).to_string();
  const bool known = found != keys.end();
  const bool admitted = known && (domain != "listen.ingest" || found->second.feed) &&
                        (domain != "listen.alerts" || found->second.read);
  const std::string_view none;
  // The key serves as the user id, which comes with each of its messages.
  Admission admission{FramesOf(request.at(kVersion).to_string(), request.at(kRequestId).to_string(),
                               std::string(admitted ? "200" : "400"), none, std::string(key.data()),
                               none)};
  if (admitted) return admission;
  admission.refusal = fmt::format(
      "refused a client at {}: its key {} {}", Quoted(request.at(kAddress).to_string()),
      Quoted(key.data()),
      known ? "may not use " + domain : "is not in security.clients, readers or feeders");
  return admission;
}

Rights RightsOf(const zmq::message_t& message, const Grants& keys) {
  const char* key = zmq_msg_gets(message.handle(), "User-Id");
  const auto found = key != nullptr ? keys.find(std::string_view(key)) : keys.end();
  return found != keys.end() ? found->second : Rights();
}

}  // namespace breakwatch
