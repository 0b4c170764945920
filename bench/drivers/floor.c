// The floor: the least that a program can do for each workload. It decodes nothing.
// Usage and output are those of every driver; see bench/peers.js.
#include <arpa/inet.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum { WRITES_PER_SEND = 512 };

static int fd;
static _Alignas(8) char out[1 << 16], in[1 << 16];

static void fail(const char* what) {
  fprintf(stderr, "floor: %s\n", what);
  exit(1);
}

static struct nlmsghdr* begin(size_t at, int type, int flags, const void* header, size_t size) {
  struct nlmsghdr* message = (struct nlmsghdr*)(out + at);
  *message = (struct nlmsghdr){NLMSG_LENGTH(size), type, NLM_F_REQUEST | flags, 1, 0};
  memcpy(NLMSG_DATA(message), header, size);
  return message;
}

static void put(struct nlmsghdr* message, int type, const void* data, size_t size) {
  struct rtattr* attribute = (struct rtattr*)((char*)message + message->nlmsg_len);
  *attribute = (struct rtattr){RTA_LENGTH(size), type};
  memcpy(RTA_DATA(attribute), data, size);
  message->nlmsg_len += RTA_SPACE(size);
}

static void put32(struct nlmsghdr* message, int type, uint32_t value) { put(message, type, &value, 4); }

// Sends `size` bytes and counts the replies, up to an ACK, a DONE or a reply that stands alone.
static long exchange(size_t size) {
  if (send(fd, out, size, 0) < 0) fail("send");
  for (long replies = 0;;) {
    int length = recv(fd, in, sizeof in, 0);
    if (length < 0) fail("recv");
    for (struct nlmsghdr* reply = (struct nlmsghdr*)in; NLMSG_OK(reply, length); reply = NLMSG_NEXT(reply, length)) {
      if (reply->nlmsg_type < NLMSG_MIN_TYPE) {
        if (*(int*)NLMSG_DATA(reply) < 0) fail("the kernel refused");
        return replies;
      }
      replies++;
      if (!(reply->nlmsg_flags & NLM_F_MULTI)) return replies;
    }
  }
}

static long add_routes(long count) {
  const struct rtmsg header = {AF_INET, 32, 0, 0, RT_TABLE_MAIN, RTPROT_BOOT, RT_SCOPE_UNIVERSE, RTN_UNICAST, 0};
  size_t size = 0;
  for (long i = 0; i < count; i++) {
    const int last = (i + 1) % WRITES_PER_SEND == 0 || i + 1 == count;
    const int flags = NLM_F_CREATE | NLM_F_EXCL | (last ? NLM_F_ACK : 0);
    struct nlmsghdr* message = begin(size, RTM_NEWROUTE, flags, &header, sizeof header);
    put32(message, RTA_DST, htonl(0x0a000000 + i));
    put32(message, RTA_GATEWAY, htonl(0xc0000202));
    size += message->nlmsg_len;
    if (!last) continue;
    exchange(size);
    size = 0;
  }
  return count;
}

static long list_routes(void) {
  const struct rtmsg header = {.rtm_family = AF_INET, .rtm_table = RT_TABLE_MAIN};
  return exchange(begin(0, RTM_GETROUTE, NLM_F_DUMP, &header, sizeof header)->nlmsg_len);
}

static long get_links(const char* name) {
  const struct ifinfomsg header = {0};
  struct nlmsghdr* message = begin(0, RTM_GETLINK, name ? 0 : NLM_F_DUMP, &header, sizeof header);
  if (name) put(message, IFLA_IFNAME, name, strlen(name) + 1);
  return exchange(message->nlmsg_len);
}

static long look_up_links(long count) {
  long found = 0;
  while (count-- > 0) found += get_links("a0");
  return found;
}

static double now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

static long work(const char* task, long count) {
  if (!strcmp(task, "addRoutes")) return add_routes(count);
  if (!strcmp(task, "listRoutes")) return list_routes();
  if (!strcmp(task, "listLinks")) return get_links(NULL);
  if (!strcmp(task, "getLinks")) return look_up_links(count);
  fail("unknown task");
  return 0;
}

int main(int argc, char** argv) {
  if (argc != 4) fail("usage: floor TASK COUNT REPEATS");
  const long size = atol(argv[2]);
  const int repeats = atoi(argv[3]), runs = repeats > 0 ? repeats : 1, on = 1;
  fd = socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);
  setsockopt(fd, SOL_NETLINK, NETLINK_GET_STRICT_CHK, &on, sizeof on);

  long count = 0;
  for (int i = 0; i < repeats; i++) work(argv[1], size);
  const double start = now_ms();
  for (int i = 0; i < runs; i++) count = work(argv[1], size);
  printf("{\"ms\":%f,\"count\":%ld}\n", (now_ms() - start) / runs, count);
}
