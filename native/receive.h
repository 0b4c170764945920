// Reads a batch of datagrams with their senders and control data.
#pragma once

#include <cstdint>

#include "arguments.h"

namespace nlkit {

// lib/socket/listener.ts is the other side of this layout.
struct Envelope {
  uint32_t length;  // The datagram's whole length, which exceeds the slot if it was truncated.
  uint32_t port;
  uint32_t group;
  int32_t nsid;  // -1 without NETLINK_LISTEN_ALL_NSID.
  int32_t pid;   // -1 without SO_PASSCRED.
  uint32_t uid;
  uint32_t gid;
};

// Fills equal slots of `data`, and one Envelope each in `envelopes`. Returns the count, or a negative errno.
int ReceiveMany(int fd, Bytes data, size_t slot_size, Bytes envelopes);

}  // namespace nlkit
