#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

// HTTP as the routes see it. Only http_server.cc knows Beast.

namespace breakwatch {

struct HttpRequest {
  std::string method;
  std::string path;  // Percent-decoded, as is the query.
  std::map<std::string, std::string> query;
  std::map<std::string, std::string> headers;  // By their names in lower case.
  std::string body;

  std::string Header(const std::string& name) const;

  // Sets the path and the query. Returns false if the target is malformed.
  bool SetTarget(std::string_view target);
};

struct HttpResponse {
  unsigned status = 200;
  std::string type = "application/json";
  std::string body;
  std::map<std::string, std::string> headers;
};

// {"error": why}
HttpResponse HttpError(unsigned status, std::string_view why);

// The other end of one request. The connection closes if this is dropped without an answer.
class HttpPeer {
 public:
  virtual ~HttpPeer() = default;

  virtual void Respond(HttpResponse response) = 0;

  // Instead of that: sends a stream of server-sent events piece by piece, one at a time. `sent`
  // hears whether the piece was taken in time.
  virtual void Stream(std::string piece, std::function<void(bool)> sent) = 0;
  virtual void EndStream() = 0;
};

struct HttpHandlers {
  // Sees a request before its body is read, and may turn it away.
  std::function<std::optional<HttpResponse>(const HttpRequest&)> screen;
  std::function<void(HttpRequest, std::shared_ptr<HttpPeer>)> serve;
};

}  // namespace breakwatch
