#include "daemon/sinks/http_client.h"

#include <curl/curl.h>
#include <fmt/format.h>

#include "daemon/runtime/shared_library.h"

namespace breakwatch {
namespace {

constexpr long kPatienceSeconds = 10;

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

std::size_t Discard(char* /*data*/, std::size_t size, std::size_t count, void* /*unused*/) {
  return size * count;
}

int IsCancelled(void* flag, curl_off_t /*a*/, curl_off_t /*b*/, curl_off_t /*c*/,
                curl_off_t /*d*/) {
  return *static_cast<std::atomic<bool>*>(flag) ? 1 : 0;
}

}  // namespace

HttpClient::HttpClient(const std::string& url, const std::optional<std::string>& ca_file)
    : handle_(Library().curl_easy_init(), Library().curl_easy_cleanup) {
  const auto set = Library().curl_easy_setopt;
  CURL* handle = handle_.get();
  set(handle, CURLOPT_URL, url.c_str());
  set(handle, CURLOPT_USERAGENT, "breakwatch/" BREAKWATCH_VERSION);
  set(handle, CURLOPT_TIMEOUT, kPatienceSeconds);
  set(handle, CURLOPT_NOSIGNAL, 1L);
  set(handle, CURLOPT_WRITEFUNCTION, Discard);
  set(handle, CURLOPT_XFERINFOFUNCTION, IsCancelled);
  set(handle, CURLOPT_XFERINFODATA, &cancelled_);
  set(handle, CURLOPT_NOPROGRESS, 0L);
  if (ca_file) set(handle, CURLOPT_CAINFO, ca_file->c_str());
}

std::optional<HttpClient::Failure> HttpClient::Post(const HttpPost& post) {
  const Curl& curl = Library();
  CURL* handle = handle_.get();
  curl_slist* headers = curl.curl_slist_append(nullptr, "Content-Type: application/json");
  headers = curl.curl_slist_append(headers, "Expect:");
  for (const std::string& header : post.headers) {
    headers = curl.curl_slist_append(headers, header.c_str());
  }
  const auto set = curl.curl_easy_setopt;
  const auto get = curl.curl_easy_getinfo;
  set(handle, CURLOPT_HTTPHEADER, headers);
  set(handle, CURLOPT_POSTFIELDS, post.body.c_str());
  const CURLcode result = curl.curl_easy_perform(handle);
  curl.curl_slist_free_all(headers);
  if (result != CURLE_OK) return Failure{.reason = curl.curl_easy_strerror(result)};
  long status = 0;
  get(handle, CURLINFO_RESPONSE_CODE, &status);
  if (status / 100 == 2) return std::nullopt;
  return Failure{status, fmt::format("it answered with status {}", status)};
}

}  // namespace breakwatch
