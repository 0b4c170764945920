#include "socket.h"

#include <linux/netlink.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include <algorithm>
#include <vector>

#include "arguments.h"
#include "exchange.h"
#include "namespace.h"
#include "pool.h"
#include "receive.h"

namespace nlkit {

namespace {

Napi::Value SizeOrErrno(Napi::Env env, ssize_t size) { return Napi::Number::New(env, size < 0 ? -errno : size); }

}  // namespace

Napi::Function Socket::Define(Napi::Env env) {
  return DefineClass(env, "Socket",
                     {
                         InstanceMethod<&Socket::Bind>("bind"),
                         InstanceMethod<&Socket::SetOption>("setOption"),
                         InstanceMethod<&Socket::GetOption>("getOption"),
                         InstanceMethod<&Socket::Send>("send"),
                         InstanceMethod<&Socket::Peek>("peek"),
                         InstanceMethod<&Socket::Receive>("receive"),
                         InstanceMethod<&Socket::RunExchange>("exchange"),
                         InstanceMethod<&Socket::Poll>("poll"),
                         InstanceMethod<&Socket::Close>("close"),
                     });
}

Socket::Socket(const Napi::CallbackInfo& info) : ObjectWrap(info) {
  const int protocol = Uint32Of(info[0]);
  int fd = -1;
  int error = 0;
  Namespace::Run(info[1], [&] {
    fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, protocol);
    error = errno;
  });
  if (fd < 0) throw SystemError(info.Env(), "socket", error);
  descriptor_ = std::make_shared<Descriptor>(fd);
}

Socket::~Socket() {
  if (poller_) poller_->Close();
}

int Socket::fd(Napi::Env env) const {
  if (!descriptor_) throw SystemError(env, "socket", EBADF);
  return descriptor_->get();
}

Napi::Value Socket::Bind(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  sockaddr_nl address{AF_NETLINK, 0, Uint32Of(info[0]), 0};
  socklen_t size = sizeof address;
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  if (bind(fd(env), generic, size) < 0) throw SystemError(env, "bind", errno);
  if (getsockname(fd(env), generic, &size) < 0) throw SystemError(env, "getsockname", errno);
  return Napi::Number::New(env, address.nl_pid);
}

void Socket::SetOption(const Napi::CallbackInfo& info) {
  const uint32_t value = Uint32Of(info[2]);
  if (setsockopt(fd(info.Env()), Uint32Of(info[0]), Uint32Of(info[1]), &value, sizeof value) < 0) {
    throw SystemError(info.Env(), "setsockopt", errno);
  }
}

Napi::Value Socket::GetOption(const Napi::CallbackInfo& info) {
  int value = 0;
  socklen_t size = sizeof value;
  if (getsockopt(fd(info.Env()), Uint32Of(info[0]), Uint32Of(info[1]), &value, &size) < 0) {
    throw SystemError(info.Env(), "getsockopt", errno);
  }
  return Napi::Number::New(info.Env(), value);
}

Napi::Value Socket::Send(const Napi::CallbackInfo& info) {
  if (!info[0].IsArray()) throw Napi::TypeError::New(info.Env(), "expected an array of Buffers");
  // Reading an element can run a getter, which could detach an earlier one: take the pointers afterwards.
  const auto list = info[0].As<Napi::Array>();
  std::vector<Napi::Value> buffers;
  for (uint32_t i = 0, count = std::min<uint32_t>(list.Length(), UIO_MAXIOV + 1); i < count; i++) {
    buffers.push_back(list.Get(i));
  }
  std::vector<iovec> pieces;
  for (const Napi::Value& buffer : buffers) {
    const Bytes bytes = BytesOf(buffer);
    pieces.push_back({bytes.data, bytes.size});
  }
  sockaddr_nl to{AF_NETLINK, 0, Uint32Of(info[1]), 0};
  msghdr message{};
  message.msg_name = &to;
  message.msg_namelen = sizeof to;
  message.msg_iov = pieces.data();
  message.msg_iovlen = pieces.size();
  return SizeOrErrno(info.Env(), sendmsg(fd(info.Env()), &message, 0));
}

Napi::Value Socket::Peek(const Napi::CallbackInfo& info) {
  return SizeOrErrno(info.Env(), recv(fd(info.Env()), nullptr, 0, MSG_PEEK | MSG_TRUNC));
}

Napi::Value Socket::Receive(const Napi::CallbackInfo& info) {
  const int count = ReceiveMany(fd(info.Env()), BytesOf(info[0]), Uint32Of(info[1]), BytesOf(info[2]));
  return Napi::Number::New(info.Env(), count);
}

void Socket::RunExchange(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const int socket = fd(env);
  const bool here = info[5].IsUndefined();
  const auto bytes_of = here ? BytesOf : SharedBytesOf;
  Exchange exchange{bytes_of(info[0]), Uint32Of(info[1]), bytes_of(info[3]), static_cast<Reading>(Uint32Of(info[4]))};
  const uint32_t end = Uint32Of(info[2]);
  if (end > exchange.outbox.size || exchange.inbox.size < sizeof(Outcome) || exchange.inbox.size > INT32_MAX) {
    throw Napi::RangeError::New(env, "outbox or inbox has the wrong size");
  }
  exchange.outbox.size = end;
  if (here) return exchange.Run(socket);
  Pool::Of(env).Submit([exchange, descriptor = descriptor_] { exchange.Run(descriptor->get()); }, FunctionOf(info[5]),
                       {info[0], info[3]});
}

void Socket::Poll(const Napi::CallbackInfo& info) {
  if (info[0].IsUndefined()) {
    if (poller_) poller_->Stop();
    return;
  }
  const Napi::Function callback = FunctionOf(info[0]);
  if (!poller_) Poller::Create(info.Env(), fd(info.Env()), &poller_);
  poller_->Start(callback, info[1].ToBoolean());
}

void Socket::Close(const Napi::CallbackInfo& info) {
  if (poller_) poller_->Close();
  SharedDescriptor last = std::move(descriptor_);
  if (!info[0].IsUndefined()) Pool::Of(info.Env()).Submit([last = std::move(last)] {}, FunctionOf(info[0]));
}

}  // namespace nlkit
