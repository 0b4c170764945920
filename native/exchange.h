// Sends queued datagrams and reads what they produce. Touches no JavaScript value, so it runs on any thread.
//
// Outbox and inbox hold records: a 32-bit length, the peer's 32-bit port, then the datagram, padded to 8 bytes.
// The inbox starts with an Outcome. lib/socket/mailbox.ts is the other side of this layout.
#pragma once

#include <cstdint>

#include "arguments.h"

namespace nlkit {

enum class Stop : uint32_t {
  kDrained = 0,        // Nothing is left to read. Records remain in the outbox if time ran out.
  kInboxFull = 1,      // `detail` is the size of the datagram that is waiting.
  kSendFailed = 2,     // `detail` is the errno, for the record at `sent`.
  kReceiveFailed = 3,  // `detail` is the errno.
};

struct Outcome {
  uint32_t sent;      // Offset of the first outbox record that was not sent.
  uint32_t received;  // Offset of the end of the inbox records.
  Stop stop;
  uint32_t detail;
};

enum class Reading : uint32_t {
  kNever = 0,
  kAfterEachSend = 1,  // The receive queue is then empty at each send, so no reply is dropped for lack of room.
  kFirstToo = 2,
};

struct Exchange {
  Bytes outbox;  // Ends with its last record.
  uint32_t start;
  Bytes inbox;  // At least sizeof(Outcome).
  Reading reading;

  void Run(int fd) const;
};

}  // namespace nlkit
