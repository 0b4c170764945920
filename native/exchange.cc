#include "exchange.h"

#include <linux/netlink.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstring>

namespace nlkit {

namespace {

struct Record {
  uint32_t length;
  uint32_t port;
};

// After this long, finished requests are reported rather than held back behind slow ones.
constexpr std::chrono::milliseconds kTimeSlice{4};

size_t Next(size_t offset, size_t length, size_t limit) {
  return std::min(limit, offset + sizeof(Record) + ((length + 7) & ~size_t{7}));
}

bool Stopped(Outcome& outcome, Stop stop, uint32_t detail) {
  outcome.stop = stop;
  outcome.detail = detail;
  return false;
}

// Sizes each datagram before reading it: the kernel discards what does not fit.
bool Drain(int fd, Bytes inbox, Outcome& outcome) {
  for (;;) {
    ssize_t size = recv(fd, nullptr, 0, MSG_PEEK | MSG_TRUNC);
    if (size < 0) return errno == EAGAIN || Stopped(outcome, Stop::kReceiveFailed, errno);
    const size_t payload = outcome.received + sizeof(Record);
    if (payload + size > inbox.size) return Stopped(outcome, Stop::kInboxFull, size);

    sockaddr_nl from{};
    socklen_t from_size = sizeof from;
    size = recvfrom(fd, inbox.data + payload, inbox.size - payload, 0, reinterpret_cast<sockaddr*>(&from), &from_size);
    if (size < 0) return errno == EAGAIN || Stopped(outcome, Stop::kReceiveFailed, errno);
    const Record record{static_cast<uint32_t>(size), from.nl_pid};
    memcpy(inbox.data + outcome.received, &record, sizeof record);
    outcome.received = Next(outcome.received, size, inbox.size);
  }
}

bool SendOne(int fd, Bytes outbox, Outcome& outcome) {
  Record record;
  const size_t payload = outcome.sent + sizeof record;
  if (payload > outbox.size) return Stopped(outcome, Stop::kSendFailed, EINVAL);
  memcpy(&record, outbox.data + outcome.sent, sizeof record);
  if (record.length > outbox.size - payload) return Stopped(outcome, Stop::kSendFailed, EINVAL);

  const sockaddr_nl to{AF_NETLINK, 0, record.port, 0};
  if (sendto(fd, outbox.data + payload, record.length, 0, reinterpret_cast<const sockaddr*>(&to), sizeof to) < 0) {
    return Stopped(outcome, Stop::kSendFailed, errno);
  }
  outcome.sent = Next(outcome.sent, record.length, outbox.size);
  return true;
}

}  // namespace

void Exchange::Run(int fd) const {
  Outcome outcome{start, sizeof(Outcome), Stop::kDrained, 0};
  const auto deadline = std::chrono::steady_clock::now() + kTimeSlice;
  bool going = reading != Reading::kFirstToo || Drain(fd, inbox, outcome);
  while (going && outcome.sent < outbox.size) {
    going = SendOne(fd, outbox, outcome) && (reading == Reading::kNever || Drain(fd, inbox, outcome)) &&
            std::chrono::steady_clock::now() < deadline;
  }
  memcpy(inbox.data, &outcome, sizeof outcome);
}

}  // namespace nlkit
