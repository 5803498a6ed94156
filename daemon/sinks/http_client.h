#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace breakwatch {

struct HttpPost {
  std::string body;  // JSON.
  std::vector<std::string> headers;
};

struct HttpGet {
  std::string suffix;  // Follows the client's URL.
  std::vector<std::string> headers;
  double timeout = 0;       // Seconds.
  std::size_t largest = 0;  // Of the body, once it is unpacked.
  bool download = false;    // Follows redirects, and asks for compression.
};

struct HttpDocument {
  long status = 0;
  std::string body;
  std::string etag;
  std::string last_modified;
  bool too_large = false;
  bool too_slow = false;
};

// The value of an Authorization header, from a file that holds that or a bearer token. Throws
// std::invalid_argument.
std::string ReadAuthorization(const std::string& path, const std::string& setting);

// Posts to one URL or gets from it, over HTTP or HTTPS, keeping its connection. It checks
// certificates, and follows no redirect unless it is asked to.
class HttpClient {
 public:
  struct Failure {
    long status = 0;               // 0 if there was no answer.
    std::string reason;            // It never holds the URL, which may be a secret.
    std::int64_t retry_after = 0;  // Seconds.
  };

  // Throws std::runtime_error if libcurl is not installed.
  HttpClient(std::string url, const std::optional<std::string>& ca_file,
             std::optional<std::string> authorization_file);

  // Blocks, for ten seconds at most.
  std::optional<Failure> Post(const HttpPost& post);

  // Blocks. The status 304 is no failure. A client that gets must not post.
  std::optional<Failure> Get(const HttpGet& get, HttpDocument& document);

  // From any thread: makes this and every later request give up.
  void Cancel() { cancelled_ = true; }

 private:
  std::optional<Failure> Perform(const std::vector<std::string>& lines, const std::string& reply);

  std::string url_;
  std::optional<std::string>
      authorization_file_;  // Read for each post, so that a token can rotate.
  std::unique_ptr<void, void (*)(void*)> handle_;
  std::atomic<bool> cancelled_ = false;
};

}  // namespace breakwatch
