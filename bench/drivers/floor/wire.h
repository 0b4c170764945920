// Builds messages in one large buffer, sends them, and counts the replies.
#pragma once
#include <arpa/inet.h>
#include <linux/netlink.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

static int fd;
static _Alignas(8) char out[1 << 27], in[1 << 16];
static size_t used;
static struct nlmsghdr* current;

static void fail(const char* what) {
  fprintf(stderr, "floor: %s\n", what);
  exit(1);
}

static void connect_to(int protocol) {
  const int on = 1, size = sizeof out;
  fd = socket(AF_NETLINK, SOCK_RAW, protocol);
  setsockopt(fd, SOL_NETLINK, NETLINK_GET_STRICT_CHK, &on, sizeof on);
  setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &size, sizeof size);
}

static void* append(const void* data, size_t size) {
  void* start = memcpy(out + used, data, size);
  memset(out + used + size, 0, NLMSG_ALIGN(size) - size);
  used += NLMSG_ALIGN(size);
  current->nlmsg_len = out + used - (char*)current;
  return start;
}

static void begin(int type, int flags, const void* header, size_t size) {
  current = (struct nlmsghdr*)(out + used);
  append(&(struct nlmsghdr){0, type, NLM_F_REQUEST | flags, 1, 0}, NLMSG_HDRLEN);
  append(header, size);
}

static void put(int type, const void* data, size_t size) {
  append(&(struct nlattr){NLA_HDRLEN + size, type}, NLA_HDRLEN);
  append(data, size);
}

static void put_be32(int type, uint32_t value) { put(type, &(uint32_t){htonl(value)}, 4); }
static void put_string(int type, const char* text) { put(type, text, strlen(text) + 1); }
static struct nlattr* nest(int type) { return append(&(struct nlattr){0, NLA_F_NESTED | type}, NLA_HDRLEN); }
static void end(struct nlattr* start) { start->nla_len = out + used - (char*)start; }

// Sends what was built and adds up `weigh` over the replies, up to an ACK, a DONE or a reply that stands alone.
static long exchange(long (*weigh)(struct nlmsghdr*)) {
  if (send(fd, out, used, 0) < 0) fail("send");
  used = 0;
  for (long total = 0;;) {
    int length = recv(fd, in, sizeof in, 0);
    if (length < 0) fail("recv");
    for (struct nlmsghdr* reply = (struct nlmsghdr*)in; NLMSG_OK(reply, length); reply = NLMSG_NEXT(reply, length)) {
      if (reply->nlmsg_type < NLMSG_MIN_TYPE) {
        if (*(int*)NLMSG_DATA(reply) < 0) fail("the kernel refused");
        return total;
      }
      total += weigh ? weigh(reply) : 1;
      if (!(reply->nlmsg_flags & NLM_F_MULTI)) return total;
    }
  }
}
