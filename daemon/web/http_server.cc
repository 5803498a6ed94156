#include "daemon/web/http_server.h"

// Boost 1.74's Asio uses std::exchange without including this.
#include <utility>

#include <fmt/format.h>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

#include "base/text.h"

namespace breakwatch {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using ErrorCode = boost::system::error_code;
using Clock = std::chrono::steady_clock;

constexpr std::uint32_t kLargestHeader = 1 << 15;
constexpr std::size_t kChunk = 1 << 16;

// All connections together may be part-way through this many bodies of the largest size.
constexpr std::size_t kLargestBodiesAtOnce = 4;

// The page runs only its own scripts, and no other site may frame it.
constexpr std::string_view kStandingHeaders =
    "Cache-Control: no-store\r\n"
    "X-Content-Type-Options: nosniff\r\n"
    "Referrer-Policy: no-referrer\r\n"
    "Content-Security-Policy: default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'\r\n";

struct Shared {
  const Limits& limits;
  const Tls& tls;
  HttpHandlers handlers;
  int connections = 0;
  std::size_t body_bytes = 0;
};

std::string HeadOf(const HttpResponse& response, const std::string& framing) {
  const auto reason = http::obsolete_reason(static_cast<http::status>(response.status));
  std::string head = fmt::format("HTTP/1.1 {} {}\r\nContent-Type: {}\r\n{}{}", response.status,
                                 std::string(reason), response.type, kStandingHeaders, framing);
  for (const auto& [name, value] : response.headers) head += fmt::format("{}: {}\r\n", name, value);
  return head + "\r\n";
}

class Session : public HttpPeer, public std::enable_shared_from_this<Session> {
 public:
  Session(tcp::socket socket, std::shared_ptr<Shared> shared)
      : socket_(std::move(socket)), timer_(socket_.get_executor()), shared_(std::move(shared)) {
    ++shared_->connections;
  }
  ~Session() override {
    --shared_->connections;
    CountBody(0);
  }

  void Open() {
    if (!shared_->tls) return Start();
    SetDeadline(shared_->limits.http_timeout);
    context_ = shared_->tls;
    tls_.emplace(socket_, *context_);
    tls_->async_handshake(
        asio::ssl::stream_base::server, [self = shared_from_this()](const ErrorCode& error) {
          self->secure_ = !error;
          if (!error) return self->Start();
          if (ERR_GET_REASON(static_cast<unsigned>(error.value())) == SSL_R_HTTP_REQUEST)
            self->Refuse(HttpError(400, "this port speaks TLS; use https://"));
        });
  }

  void Start() {
    if (shared_->connections > shared_->limits.http_connections) {
      Refuse(HttpError(503, "there are too many connections (limits.http_connections)"));
      return;
    }
    parser_.emplace();
    parser_->header_limit(kLargestHeader);
    // Objection applies the limit, so that it can say which one it is.
    parser_->body_limit(UINT64_MAX);
    screened_ = false;
    SetDeadline(shared_->limits.http_timeout);
    Parse();
  }

  void Respond(HttpResponse response) override {
    CountBody(0);
    const bool again = parser_ && parser_->keep_alive();
    std::string text =
        HeadOf(response, fmt::format("Content-Length: {}\r\n{}", response.body.size(),
                                     again ? "" : "Connection: close\r\n"));
    if (request_.method != "HEAD") text += response.body;
    Write(std::move(text), [this, again](bool sent) {
      if (sent) again ? Start() : Linger();
    });
  }

  void Stream(std::string piece, std::function<void(bool)> sent) override {
    if (!std::exchange(streaming_, true)) {
      piece.insert(0, HeadOf({.type = "text/event-stream"},
                             "Connection: close\r\nX-Accel-Buffering: no\r\n"));
      Discard();
    }
    Write(std::move(piece), [this, sent = std::move(sent)](bool taken) {
      timer_.cancel();
      sent(taken);
    });
  }

  void EndStream() override { Close(); }

 private:
  void SetDeadline(double seconds) {
    timer_.expires_after(std::chrono::duration_cast<Clock::duration>(
        std::chrono::duration<double>(std::min(seconds, 1e6))));
    timer_.async_wait([weak = weak_from_this()](const ErrorCode& error) {
      if (const auto self = weak.lock(); self && !error) self->Close();
    });
  }

  void Close() {
    ErrorCode ignored;
    socket_.close(ignored);
  }

  void CountBody(std::size_t bytes) {
    shared_->body_bytes += bytes - std::exchange(body_bytes_, bytes);
  }

  void Read(std::function<void()> then) {
    const auto done = [self = shared_from_this(), then = std::move(then)](const ErrorCode& error,
                                                                          std::size_t n) {
      self->buffer_.commit(n);
      error ? self->Close() : then();
    };
    const asio::mutable_buffer room = buffer_.prepare(kChunk);
    secure_ ? tls_->async_read_some(room, done) : socket_.async_read_some(room, done);
  }

  void Write(std::string text, std::function<void(bool)> then) {
    SetDeadline(shared_->limits.http_timeout);
    auto held = std::make_shared<std::string>(std::move(text));
    const auto done = [self = shared_from_this(), held, then = std::move(then)](
                          const ErrorCode& error, std::size_t /*n*/) { then(!error); };
    secure_ ? asio::async_write(*tls_, asio::buffer(*held), done)
            : asio::async_write(socket_, asio::buffer(*held), done);
  }

  // Reads and drops all input, so as to notice when the peer goes.
  void Discard() {
    buffer_.clear();
    Read([this] { Discard(); });
  }

  // Closing with input unread would reset the connection, and the answer might never be seen.
  void Linger() {
    ErrorCode ignored;
    socket_.shutdown(tcp::socket::shutdown_send, ignored);
    SetDeadline(2);
    Discard();
  }

  void Refuse(HttpResponse response) {
    parser_.reset();
    Respond(std::move(response));
  }

  void Parse() {
    while (!parser_->is_done()) {
      ErrorCode error = http::error::need_more;
      if (buffer_.size() > 0) buffer_.consume(parser_->put(buffer_.data(), error));
      const bool hungry = error == http::error::need_more;
      if (std::optional<HttpResponse> refusal = Objection(hungry ? ErrorCode() : error)) {
        Refuse(*std::move(refusal));
        return;
      }
      if (!hungry) continue;
      if (screened_ && request_.headers.erase("expect") > 0) {
        Write("HTTP/1.1 100 Continue\r\n\r\n", [this](bool sent) { sent ? Parse() : Close(); });
      } else {
        Read([this] { Parse(); });
      }
      return;
    }
    timer_.cancel();  // The time that the daemon takes is not the peer's fault.
    HttpRequest request = request_;
    request.body = std::move(parser_->get().body());
    shared_->handlers.serve(std::move(request), shared_from_this());
  }

  std::optional<HttpResponse> Objection(const ErrorCode& error) {
    if (error == http::error::header_limit || buffer_.size() > kLargestHeader + kChunk) {
      return HttpError(431, "the header is too large");
    }
    if (error) return HttpError(400, "this is not HTTP: " + error.message());
    if (!parser_->is_header_done()) return std::nullopt;
    const auto largest = static_cast<std::size_t>(shared_->limits.message_size);
    CountBody(parser_->get().body().size());
    if (std::max<std::uint64_t>(parser_->content_length().value_or(0), body_bytes_) > largest) {
      return HttpError(
          413, fmt::format("the body is larger than {} bytes (limits.message_size)", largest));
    }
    if (body_bytes_ > kChunk && shared_->body_bytes > kLargestBodiesAtOnce * largest) {
      return HttpError(503, "too many large requests are under way; try again");
    }
    if (std::exchange(screened_, true)) return std::nullopt;
    const auto& message = parser_->get();
    request_ = {.method = std::string(message.method_string())};
    for (const auto& field : message) {
      request_.headers[Lower(std::string(field.name_string()))] = std::string(field.value());
    }
    if (request_.SetTarget(std::string(message.target())))
      return shared_->handlers.screen(request_);
    return HttpError(400, "the address has a % without two hexadecimal digits");
  }

  tcp::socket socket_;
  Tls context_;
  std::optional<asio::ssl::stream<tcp::socket&>> tls_;
  bool secure_ = false;  // The handshake has succeeded.
  asio::steady_timer timer_;
  std::shared_ptr<Shared> shared_;
  boost::beast::flat_buffer buffer_;
  std::optional<http::request_parser<http::string_body>> parser_;
  HttpRequest request_;
  std::size_t body_bytes_ = 0;
  bool screened_ = false;
  bool streaming_ = false;
};

tcp::endpoint EndpointOf(const std::string& address) {
  const std::size_t colon = address.rfind(':');
  std::string host = address.substr(0, colon);
  const std::string port = address.substr(colon + 1);
  if (host.starts_with('[')) host = host.substr(1, host.size() - 2);
  return {asio::ip::make_address(host == "*"           ? "0.0.0.0"
                                 : host == "localhost" ? "127.0.0.1"
                                                       : host),
          static_cast<std::uint16_t>(port == "*" ? 0 : std::stoi(port))};
}

}  // namespace

class HttpServer::Listener {
 public:
  Listener(asio::io_context& loop, const std::string& address, Shared shared)
      : acceptor_(loop, EndpointOf(address)),
        pause_(loop),
        shared_(std::make_shared<Shared>(std::move(shared))) {
    Accept();
  }

  tcp::endpoint endpoint() const { return acceptor_.local_endpoint(); }

 private:
  void Accept() {
    acceptor_.async_accept([this](const ErrorCode& error, tcp::socket socket) {
      if (error == asio::error::operation_aborted) return;
      if (error) {
        // Most likely there are no descriptors left, and at once there would be none again.
        pause_.expires_after(std::chrono::milliseconds(100));
        pause_.async_wait([this](const ErrorCode& cancelled) {
          if (!cancelled) Accept();
        });
        return;
      }
      ErrorCode ignored;
      socket.set_option(tcp::no_delay(true), ignored);
      // Beyond twice the limit a connection is not even told, which would hold it open for a while.
      if (shared_->connections / 2 < shared_->limits.http_connections) {
        std::make_shared<Session>(std::move(socket), shared_)->Open();
      }
      Accept();
    });
  }

  tcp::acceptor acceptor_;
  asio::steady_timer pause_;
  std::shared_ptr<Shared> shared_;
};

HttpServer::HttpServer(asio::io_context& loop, const std::string& address, const Limits& limits,
                       const Tls& tls, HttpHandlers handlers) try
    : listener_(
          std::make_unique<Listener>(loop, address, Shared{limits, tls, std::move(handlers)})) {
} catch (const boost::system::system_error& error) {
  throw std::runtime_error(
      fmt::format("cannot listen on {} (listen.http): {}", address, error.code().message()));
}

HttpServer::~HttpServer() = default;

std::string HttpServer::address() const {
  const tcp::endpoint bound = listener_->endpoint();
  const std::string host = bound.address().to_string();
  return fmt::format("{}:{}", bound.address().is_v6() ? '[' + host + ']' : host, bound.port());
}

}  // namespace breakwatch
