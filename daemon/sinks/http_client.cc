#include "daemon/sinks/http_client.h"

#include <curl/curl.h>
#include <fmt/format.h>

#include "base/small_file.h"
#include "base/text.h"
#include "daemon/runtime/shared_library.h"

namespace breakwatch {
namespace {

constexpr long kPatienceSeconds = 10;
constexpr std::size_t kEnough = 4096;  // Of a reply that only explains a failure.

struct Curl {
  SharedLibrary library{"libcurl.so.4", "libcurl4"};
  BREAKWATCH_IMPORT(curl_easy_init);
  BREAKWATCH_IMPORT(curl_easy_cleanup);
  BREAKWATCH_IMPORT(curl_easy_setopt);
  BREAKWATCH_IMPORT(curl_easy_perform);
  BREAKWATCH_IMPORT(curl_easy_getinfo);
  BREAKWATCH_IMPORT(curl_easy_strerror);
  BREAKWATCH_IMPORT(curl_slist_append);
  BREAKWATCH_IMPORT(curl_slist_free_all);
};

const Curl& Library() {
  static const Curl curl;
  return curl;
}

std::size_t KeepStart(char* data, std::size_t size, std::size_t count, void* reply) {
  auto& kept = *static_cast<std::string*>(reply);
  if (kept.size() < kEnough) kept.append(data, size * count);
  return size * count;
}

struct Download {
  HttpDocument& document;
  std::size_t largest;
};

std::size_t KeepBody(char* data, std::size_t size, std::size_t count, void* download) {
  auto& [document, largest] = *static_cast<Download*>(download);
  document.too_large = document.body.size() + size * count > largest;
  if (document.too_large) return 0;
  document.body.append(data, size * count);
  return size * count;
}

std::size_t KeepValidators(char* data, std::size_t size, std::size_t count, void* kept) {
  auto& document = *static_cast<HttpDocument*>(kept);
  const std::string_view line(data, size * count);
  const std::string name = Lower(line.substr(0, line.find(':')));
  const std::string_view value = Trim(line.substr(line.find(':') + 1));
  if (line.starts_with("HTTP/")) document = {};  // Those of a redirect do not count.
  if (name == "etag" && IsPrintable(value)) document.etag = value;
  if (name == "last-modified" && IsPrintable(value)) document.last_modified = value;
  return line.size();
}

// Servers often repeat the path that they were asked for, which may be a webhook's only secret.
std::string Masked(std::string reply, std::string_view url, std::string_view authorization) {
  constexpr std::size_t kShortestSecret = 4;
  const std::string_view path = url.substr(std::min(url.find('/', url.find("//") + 2), url.size()));
  for (const std::string_view secret :
       {path, path.substr(0, path.find('?')), authorization.substr(authorization.find(' ') + 1)}) {
    for (std::size_t at = 0;
         secret.size() >= kShortestSecret && (at = reply.find(secret, at)) != std::string::npos;)
      reply.replace(at++, secret.size(), "***");
  }
  return reply;
}

int IsCancelled(void* flag, curl_off_t /*a*/, curl_off_t /*b*/, curl_off_t /*c*/,
                curl_off_t /*d*/) {
  return *static_cast<std::atomic<bool>*>(flag) ? 1 : 0;
}

}  // namespace

std::string ReadAuthorization(const std::string& path, const std::string& setting) {
  const std::string value = ReadSecretFile(path, setting);
  if (value.empty() || !IsPrintable(value))
    throw std::invalid_argument(setting +
                                " must hold one line: a token, or a value such as Basic dTpw");
  return value.find(' ') == std::string::npos ? "Bearer " + value : value;
}

HttpClient::HttpClient(std::string url, const std::optional<std::string>& ca_file,
                       std::optional<std::string> authorization_file)
    : url_(std::move(url)),
      authorization_file_(std::move(authorization_file)),
      handle_(Library().curl_easy_init(), Library().curl_easy_cleanup) {
  const auto set = Library().curl_easy_setopt;
  CURL* handle = handle_.get();
  set(handle, CURLOPT_URL, url_.c_str());
  set(handle, CURLOPT_USERAGENT, "breakwatch/" BREAKWATCH_VERSION);
  set(handle, CURLOPT_TIMEOUT, kPatienceSeconds);
  set(handle, CURLOPT_NOSIGNAL, 1L);
  set(handle, CURLOPT_WRITEFUNCTION, KeepStart);
  set(handle, CURLOPT_XFERINFOFUNCTION, IsCancelled);
  set(handle, CURLOPT_XFERINFODATA, &cancelled_);
  set(handle, CURLOPT_NOPROGRESS, 0L);
  if (!ca_file) return;
  set(handle, CURLOPT_CAINFO, ca_file->c_str());
  set(handle, CURLOPT_CAPATH, nullptr);  // Or the system's folder would be trusted as well.
}

std::optional<HttpClient::Failure> HttpClient::Post(const HttpPost& post) {
  std::vector<std::string> headers{"Content-Type: application/json", "Expect:"};
  headers.insert(headers.end(), post.headers.begin(), post.headers.end());
  std::string reply;
  Library().curl_easy_setopt(handle_.get(), CURLOPT_POSTFIELDS, post.body.c_str());
  Library().curl_easy_setopt(handle_.get(), CURLOPT_WRITEDATA, &reply);
  return Perform(headers, reply);
}

std::optional<HttpClient::Failure> HttpClient::Get(const HttpGet& get, HttpDocument& document) {
  constexpr long kMostRedirects = 10;
  constexpr double kLongestTimeout = 86400;
  const auto set = Library().curl_easy_setopt;
  CURL* handle = handle_.get();
  Download download{document, get.largest};
  set(handle, CURLOPT_URL, (url_ + get.suffix).c_str());
  set(handle, CURLOPT_CONNECTTIMEOUT, kPatienceSeconds);
  set(handle, CURLOPT_TIMEOUT_MS,
      static_cast<long>(1000 * std::min(get.timeout, kLongestTimeout)) + 1);
  set(handle, CURLOPT_MAXFILESIZE_LARGE, static_cast<curl_off_t>(get.largest));
  set(handle, CURLOPT_FOLLOWLOCATION, get.download ? 1L : 0L);
  set(handle, CURLOPT_MAXREDIRS, kMostRedirects);
  set(handle, CURLOPT_REDIR_PROTOCOLS_STR, url_.starts_with("https") ? "https" : "http,https");
  set(handle, CURLOPT_ACCEPT_ENCODING, get.download ? "" : nullptr);
  set(handle, CURLOPT_WRITEFUNCTION, KeepBody);
  set(handle, CURLOPT_WRITEDATA, &download);
  set(handle, CURLOPT_HEADERFUNCTION, KeepValidators);
  set(handle, CURLOPT_HEADERDATA, &document);
  std::optional<Failure> failure = Perform(get.headers, document.body);
  Library().curl_easy_getinfo(handle, CURLINFO_RESPONSE_CODE, &document.status);
  if (!failure || failure->status == 304) return std::nullopt;
  const auto is = [&](CURLcode code) {
    return failure->reason == Library().curl_easy_strerror(code);
  };
  document.too_large = document.too_large || is(CURLE_FILESIZE_EXCEEDED);
  document.too_slow = is(CURLE_OPERATION_TIMEDOUT);
  if (document.too_large)
    failure->reason =
        fmt::format("the reply is larger than {} bytes (limits.reply_size)", get.largest);
  return failure;
}

// `reply` is where the body is being written.
std::optional<HttpClient::Failure> HttpClient::Perform(const std::vector<std::string>& lines,
                                                       const std::string& reply) {
  std::string authorization;
  try {
    if (authorization_file_)
      authorization = ReadAuthorization(*authorization_file_, "authorization_file");
  } catch (const std::invalid_argument& error) {
    return Failure{.reason = error.what()};
  }
  const Curl& curl = Library();
  CURL* handle = handle_.get();
  curl_slist* headers = nullptr;
  for (const std::string& header : lines) {
    headers = curl.curl_slist_append(headers, header.c_str());
  }
  if (!authorization.empty())
    headers = curl.curl_slist_append(headers, ("Authorization: " + authorization).c_str());
  const auto set = curl.curl_easy_setopt;
  const auto get = curl.curl_easy_getinfo;
  set(handle, CURLOPT_HTTPHEADER, headers);
  const CURLcode result = curl.curl_easy_perform(handle);
  curl.curl_slist_free_all(headers);
  if (result != CURLE_OK) return Failure{.reason = curl.curl_easy_strerror(result)};
  long status = 0;
  get(handle, CURLINFO_RESPONSE_CODE, &status);
  if (status / 100 == 2) return std::nullopt;
  curl_off_t retry_after = 0;
  get(handle, CURLINFO_RETRY_AFTER, &retry_after);
  const std::string start(Trim(Masked(reply.substr(0, 2 * kEnough), url_, authorization)));
  return Failure{status,
                 fmt::format("it answered with status {}{}", status,
                             start.empty() ? "" : ": " + Quoted(start)),
                 retry_after};
}

}  // namespace breakwatch
