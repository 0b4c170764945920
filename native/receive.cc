#include "receive.h"

#include <linux/netlink.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

namespace nlkit {

namespace {

constexpr size_t kMaxBatch = 64;

struct Slot {
  iovec data;
  sockaddr_nl from;
  alignas(cmsghdr) char control[CMSG_SPACE(sizeof(nl_pktinfo)) + CMSG_SPACE(sizeof(int)) + CMSG_SPACE(sizeof(ucred))];
};

Envelope EnvelopeOf(mmsghdr& message, const sockaddr_nl& from) {
  Envelope envelope{message.msg_len, from.nl_pid, 0, -1, -1, 0, 0};
  for (cmsghdr* item = CMSG_FIRSTHDR(&message.msg_hdr); item; item = CMSG_NXTHDR(&message.msg_hdr, item)) {
    const auto is = [item](int level, int type, size_t size) {
      return item->cmsg_level == level && item->cmsg_type == type && item->cmsg_len >= CMSG_LEN(size);
    };
    if (is(SOL_NETLINK, NETLINK_PKTINFO, sizeof envelope.group)) {
      memcpy(&envelope.group, CMSG_DATA(item), sizeof envelope.group);
    } else if (is(SOL_NETLINK, NETLINK_LISTEN_ALL_NSID, sizeof envelope.nsid)) {
      memcpy(&envelope.nsid, CMSG_DATA(item), sizeof envelope.nsid);
    } else if (is(SOL_SOCKET, SCM_CREDENTIALS, sizeof(ucred))) {
      ucred sender;
      memcpy(&sender, CMSG_DATA(item), sizeof sender);
      envelope.pid = sender.pid;
      envelope.uid = sender.uid;
      envelope.gid = sender.gid;
    }
  }
  return envelope;
}

}  // namespace

int ReceiveMany(int fd, Bytes data, size_t slot_size, Bytes envelopes) {
  const size_t wanted = std::min({kMaxBatch, envelopes.size / sizeof(Envelope), slot_size ? data.size / slot_size : 1});
  Slot slots[kMaxBatch];
  mmsghdr messages[kMaxBatch];
  for (size_t i = 0; i < wanted; i++) {
    slots[i].data = {data.data + i * slot_size, slot_size};
    messages[i] = {};
    msghdr& header = messages[i].msg_hdr;
    header.msg_name = &slots[i].from;
    header.msg_namelen = sizeof slots[i].from;
    header.msg_iov = &slots[i].data;
    header.msg_iovlen = 1;
    header.msg_control = slots[i].control;
    header.msg_controllen = sizeof slots[i].control;
  }
  const int count = recvmmsg(fd, messages, wanted, MSG_TRUNC, nullptr);
  if (count < 0) return -errno;
  for (int i = 0; i < count; i++) {
    const Envelope envelope = EnvelopeOf(messages[i], slots[i].from);
    memcpy(envelopes.data + i * sizeof envelope, &envelope, sizeof envelope);
  }
  return count;
}

}  // namespace nlkit
