// Stands in for libzmq until it is first called. With Kerberos and the multicast libraries that it
// brings along, it is a third of the start of a command that needs no socket. A function that is
// missing here still works, since the linker then keeps the library.

#include <zmq.h>

#include <cerrno>

#include "daemon/runtime/shared_library.h"

namespace {

void* Find(const char* name) {
  const int error = errno;  // The caller may be asking for it.
  static const breakwatch::SharedLibrary library("libzmq.so.5", "libzmq5");
  void* function = library.Find(name);
  errno = error;
  return function;
}

template <auto kFunction, typename... Arguments>
auto Forward(const char* name, Arguments... arguments) {
  static const auto function = reinterpret_cast<decltype(kFunction)>(Find(name));
  return function(arguments...);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
int zmq_bind(void* socket, const char* address) {
  return Forward<zmq_bind>("zmq_bind", socket, address);
}
int zmq_close(void* socket) { return Forward<zmq_close>("zmq_close", socket); }
int zmq_connect(void* socket, const char* address) {
  return Forward<zmq_connect>("zmq_connect", socket, address);
}
void* zmq_ctx_new() { return Forward<zmq_ctx_new>("zmq_ctx_new"); }
int zmq_ctx_term(void* context) { return Forward<zmq_ctx_term>("zmq_ctx_term", context); }
int zmq_curve_keypair(char* public_key, char* secret_key) {
  return Forward<zmq_curve_keypair>("zmq_curve_keypair", public_key, secret_key);
}
int zmq_curve_public(char* public_key, const char* secret_key) {
  return Forward<zmq_curve_public>("zmq_curve_public", public_key, secret_key);
}
int zmq_errno() { return Forward<zmq_errno>("zmq_errno"); }
int zmq_getsockopt(void* socket, int option, void* value, size_t* size) {
  return Forward<zmq_getsockopt>("zmq_getsockopt", socket, option, value, size);
}
int zmq_msg_close(zmq_msg_t* message) { return Forward<zmq_msg_close>("zmq_msg_close", message); }
void* zmq_msg_data(zmq_msg_t* message) { return Forward<zmq_msg_data>("zmq_msg_data", message); }
int zmq_msg_get(const zmq_msg_t* message, int property) {
  return Forward<zmq_msg_get>("zmq_msg_get", message, property);
}
int zmq_msg_init(zmq_msg_t* message) { return Forward<zmq_msg_init>("zmq_msg_init", message); }
int zmq_msg_init_size(zmq_msg_t* message, size_t size) {
  return Forward<zmq_msg_init_size>("zmq_msg_init_size", message, size);
}
int zmq_msg_more(const zmq_msg_t* message) {
  return Forward<zmq_msg_more>("zmq_msg_more", message);
}
int zmq_msg_recv(zmq_msg_t* message, void* socket, int flags) {
  return Forward<zmq_msg_recv>("zmq_msg_recv", message, socket, flags);
}
int zmq_msg_send(zmq_msg_t* message, void* socket, int flags) {
  return Forward<zmq_msg_send>("zmq_msg_send", message, socket, flags);
}
size_t zmq_msg_size(const zmq_msg_t* message) {
  return Forward<zmq_msg_size>("zmq_msg_size", message);
}
int zmq_poll(zmq_pollitem_t* items, int count, long timeout) {
  return Forward<zmq_poll>("zmq_poll", items, count, timeout);
}
int zmq_setsockopt(void* socket, int option, const void* value, size_t size) {
  return Forward<zmq_setsockopt>("zmq_setsockopt", socket, option, value, size);
}
void* zmq_socket(void* context, int type) {
  return Forward<zmq_socket>("zmq_socket", context, type);
}
int zmq_socket_monitor(void* socket, const char* address, int events) {
  return Forward<zmq_socket_monitor>("zmq_socket_monitor", socket, address, events);
}
const char* zmq_strerror(int number) { return Forward<zmq_strerror>("zmq_strerror", number); }
uint8_t* zmq_z85_decode(uint8_t* bytes, const char* text) {
  return Forward<zmq_z85_decode>("zmq_z85_decode", bytes, text);
}
char* zmq_z85_encode(char* text, const uint8_t* bytes, size_t size) {
  return Forward<zmq_z85_encode>("zmq_z85_encode", text, bytes, size);
}
const char* zmq_msg_gets(const zmq_msg_t* message, const char* property) {
  return Forward<zmq_msg_gets>("zmq_msg_gets", message, property);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
