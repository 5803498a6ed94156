#pragma once

#include <memory>
#include <string>

namespace boost::asio::ssl {
class context;
}

namespace breakwatch {

// A certificate and its key, ready to serve with. Null for plain HTTP.
using Tls = std::shared_ptr<boost::asio::ssl::context>;

// Both files are PEM. Throws std::invalid_argument, naming the setting.
Tls ReadTls(const std::string& cert_file, const std::string& key_file);

}  // namespace breakwatch
