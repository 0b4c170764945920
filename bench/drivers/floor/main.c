// The floor: the least that a program can do for each workload. It decodes nothing.
// Usage and output are those of every driver; see bench/peers.js.
#include <time.h>

#include "nftables.h"
#include "route.h"

static const struct task {
  const char* name;
  int protocol;
  long (*work)(long count);
} tasks[] = {
    {"addRoutes", NETLINK_ROUTE, add_routes},           {"listRoutes", NETLINK_ROUTE, list_routes},
    {"listLinks", NETLINK_ROUTE, list_links},           {"getLinks", NETLINK_ROUTE, get_links},
    {"listQdiscs", NETLINK_ROUTE, list_qdiscs},         {"addElements", NETLINK_NETFILTER, add_elements},
    {"listElements", NETLINK_NETFILTER, list_elements}, {"addRules", NETLINK_NETFILTER, add_rules},
    {"listRules", NETLINK_NETFILTER, list_rules},       {NULL, 0, NULL},
};

static double now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

int main(int argc, char** argv) {
  if (argc != 4) fail("usage: floor TASK COUNT REPEATS");
  const struct task* task = tasks;
  while (task->name && strcmp(task->name, argv[1]) != 0) task++;
  if (!task->name) fail("unknown task");
  const long size = atol(argv[2]);
  const int repeats = atoi(argv[3]), runs = repeats > 0 ? repeats : 1;
  connect_to(task->protocol);

  long count = 0;
  for (int i = 0; i < repeats; i++) task->work(size);
  const double start = now_ms();
  for (int i = 0; i < runs; i++) count = task->work(size);
  printf("{\"ms\":%f,\"count\":%ld}\n", (now_ms() - start) / runs, count);
}
