// The floor for rtnetlink.
#pragma once
#include <linux/rtnetlink.h>

#include "wire.h"

enum { WRITES_PER_SEND = 512 };

static long add_routes(long count) {
  const struct rtmsg header = {AF_INET, 32, 0, 0, RT_TABLE_MAIN, RTPROT_BOOT, RT_SCOPE_UNIVERSE, RTN_UNICAST, 0};
  for (long i = 0; i < count; i++) {
    const int last = (i + 1) % WRITES_PER_SEND == 0 || i + 1 == count;
    begin(RTM_NEWROUTE, NLM_F_CREATE | NLM_F_EXCL | (last ? NLM_F_ACK : 0), &header, sizeof header);
    put_be32(RTA_DST, 0x0a000000 + i);
    put_be32(RTA_GATEWAY, 0xc0000202);
    if (last) exchange(NULL);
  }
  return count;
}

static long list_routes(long) {
  const struct rtmsg header = {.rtm_family = AF_INET, .rtm_table = RT_TABLE_MAIN};
  begin(RTM_GETROUTE, NLM_F_DUMP, &header, sizeof header);
  return exchange(NULL);
}

static long list_links(long) {
  begin(RTM_GETLINK, NLM_F_DUMP, &(struct ifinfomsg){0}, sizeof(struct ifinfomsg));
  return exchange(NULL);
}

static long list_qdiscs(long) {
  begin(RTM_GETQDISC, NLM_F_DUMP, &(struct tcmsg){0}, sizeof(struct tcmsg));
  return exchange(NULL);
}

static long get_links(long count) {
  long found = 0;
  while (count-- > 0) {
    begin(RTM_GETLINK, 0, &(struct ifinfomsg){0}, sizeof(struct ifinfomsg));
    put_string(IFLA_IFNAME, "a0");
    found += exchange(NULL);
  }
  return found;
}
