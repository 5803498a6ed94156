#include "daemon/web/tls.h"

// Boost 1.74's Asio uses std::exchange without including this.
#include <utility>

#include <fmt/format.h>

#include <boost/asio/ssl/context.hpp>

#include "base/small_file.h"

namespace breakwatch {

Tls ReadTls(const std::string& cert_file, const std::string& key_file) {
  using boost::asio::ssl::context;
  const std::string chain = ReadSecretFile(cert_file, "security.tls_cert_file");
  const std::string key = ReadSecretFile(key_file, "security.tls_key_file");
  auto tls = std::make_shared<context>(context::tls_server);
  SSL_CTX_set_min_proto_version(tls->native_handle(), TLS1_2_VERSION);
  // Otherwise OpenSSL would ask at the terminal.
  tls->set_password_callback([](std::size_t, context::password_purpose) { return std::string(); });
  boost::system::error_code error;
  // Asio may find no reason for a failure, so the results are checked as well.
  tls->use_certificate_chain(boost::asio::buffer(chain), error);
  if (error || SSL_CTX_get0_certificate(tls->native_handle()) == nullptr) {
    throw std::invalid_argument(fmt::format(
        "security.tls_cert_file must hold a certificate in PEM form ({})", error.message()));
  }
  tls->use_private_key(boost::asio::buffer(key), context::pem, error);
  if (error || SSL_CTX_check_private_key(tls->native_handle()) != 1) {
    throw std::invalid_argument(
        "security.tls_key_file must hold the key of security.tls_cert_file, in PEM form and "
        "without a passphrase");
  }
  return tls;
}

}  // namespace breakwatch
