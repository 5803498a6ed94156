#pragma once

// Boost 1.74's Asio uses std::exchange without including this.
#include <utility>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <functional>

#include "daemon/transport/sockets.h"

namespace breakwatch {

// Hands a ZeroMQ socket's messages to a handler, from an Asio event loop.
//
// The socket's descriptor signals only that its state may have changed, and any use of the socket
// can swallow that signal. So this asks the socket itself before every wait, and whoever else uses
// the socket must call Wake afterwards.
class SocketReader {
 public:
  // Nothing is read while `paused` returns true; call Wake when that may have ended. `end_turn` is
  // called whenever this lets the rest of the loop run.
  SocketReader(
      boost::asio::io_context& loop, zmq::socket_t& socket, std::function<void(Frames&)> handler,
      std::function<bool()> paused, std::function<void()> end_turn = [] {})
      : socket_(socket),
        descriptor_(loop, socket.get(zmq::sockopt::fd)),
        handler_(std::move(handler)),
        paused_(std::move(paused)),
        end_turn_(std::move(end_turn)) {}
  SocketReader(const SocketReader&) = delete;
  SocketReader& operator=(const SocketReader&) = delete;
  ~SocketReader() { descriptor_.release(); }  // It is ZeroMQ's to close.

  // A message of more frames than this, besides a ROUTER's own, is cut short but still has more.
  // The limit must outlive this, and may change.
  void LimitFrames(const int& most) { most_frames_ = &most; }

  void Wake() {
    if (std::exchange(posted_, true)) return;
    boost::asio::post(descriptor_.get_executor(), [this] {
      posted_ = false;
      Read();
    });
  }

 private:
  // Yields after this much, so that one busy socket cannot starve the rest of the loop.
  static constexpr std::size_t kBytesPerTurn = 1 << 16;
  static constexpr std::size_t kBytesPerMessage = 64;

  void Read() {
    ReadSome();
    end_turn_();
  }

  void ReadSome() {
    for (std::size_t bytes = 0; bytes < kBytesPerTurn;) {
      if (paused_()) return;
      if (!Receive(socket_, frames_, most_frames_ != nullptr ? *most_frames_ + 1 : SIZE_MAX)) {
        Readable(socket_) ? Wake() : Wait();
        return;
      }
      bytes += kBytesPerMessage + frames_.back().size();
      handler_(frames_);
    }
    Wake();
  }

  void Wait() {
    if (std::exchange(waiting_, true)) return;
    descriptor_.async_wait(boost::asio::posix::stream_descriptor::wait_read,
                           [this](const boost::system::error_code& error) {
                             if (error == boost::asio::error::operation_aborted) return;
                             waiting_ = false;
                             Read();
                           });
  }

  zmq::socket_t& socket_;
  boost::asio::posix::stream_descriptor descriptor_;
  std::function<void(Frames&)> handler_;
  std::function<bool()> paused_;
  std::function<void()> end_turn_;
  Frames frames_;
  const int* most_frames_ = nullptr;
  bool posted_ = false;
  bool waiting_ = false;
};

}  // namespace breakwatch
