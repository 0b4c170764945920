// The floor for nf_tables: set `s` and chain `c` of table `ip t`, written in one commit.
#pragma once
// The C library must come first, so that the kernel leaves out what both declare.
#include <netinet/in.h>
//
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include "wire.h"

enum { ELEMENTS_PER_MESSAGE = 4000 };

static void begin_nft(int type, int flags) {
  begin(NFNL_SUBSYS_NFTABLES << 8 | type, flags, &(struct nfgenmsg){NFPROTO_IPV4, 0, 0}, sizeof(struct nfgenmsg));
}

static void mark_batch(int type) {
  begin(type, 0, &(struct nfgenmsg){AF_UNSPEC, 0, htons(NFNL_SUBSYS_NFTABLES)}, sizeof(struct nfgenmsg));
}

static void commit(void) {
  current->nlmsg_flags |= NLM_F_ACK;
  mark_batch(NFNL_MSG_BATCH_END);
  exchange(NULL);
}

static void put_value(int type, const void* data, size_t size) {
  struct nlattr* value = nest(type);
  put(NFTA_DATA_VALUE, data, size);
  end(value);
}

static void begin_elements(int type, int flags) {
  begin_nft(type, flags);
  put_string(NFTA_SET_ELEM_LIST_TABLE, "t");
  put_string(NFTA_SET_ELEM_LIST_SET, "s");
}

static long add_elements(long count) {
  mark_batch(NFNL_MSG_BATCH_BEGIN);
  for (long i = 0; i < count;) {
    begin_elements(NFT_MSG_NEWSETELEM, NLM_F_CREATE);
    struct nlattr* list = nest(NFTA_SET_ELEM_LIST_ELEMENTS);
    do {
      struct nlattr* element = nest(NFTA_LIST_ELEM);
      put_value(NFTA_SET_ELEM_KEY, &(uint32_t){htonl(0x0a000000 + i)}, 4);
      end(element);
    } while (++i < count && i % ELEMENTS_PER_MESSAGE != 0);
    end(list);
  }
  commit();
  return count;
}

static long elements_in(struct nlmsghdr* reply) {
  const int heads = NLMSG_SPACE(sizeof(struct nfgenmsg)) + 2 * NLA_ALIGN(NLA_HDRLEN + 2) + NLA_HDRLEN;
  return (reply->nlmsg_len - heads) / (3 * NLA_HDRLEN + 4);
}

static long list_elements(long) {
  begin_elements(NFT_MSG_GETSETELEM, NLM_F_DUMP);
  return exchange(elements_in);
}

static struct nlattr *expression, *operands;

static void begin_expression(const char* name) {
  expression = nest(NFTA_LIST_ELEM);
  put_string(NFTA_EXPR_NAME, name);
  operands = nest(NFTA_EXPR_DATA);
}

static void end_expression(void) {
  end(operands);
  end(expression);
}

static void equals(const void* value, size_t size) {
  begin_expression("cmp");
  put_be32(NFTA_CMP_SREG, NFT_REG_1);
  put_be32(NFTA_CMP_OP, NFT_CMP_EQ);
  put_value(NFTA_CMP_DATA, value, size);
  end_expression();
}

static void payload_equals(int base, int offset, const void* value, size_t size) {
  begin_expression("payload");
  put_be32(NFTA_PAYLOAD_DREG, NFT_REG_1);
  put_be32(NFTA_PAYLOAD_BASE, base);
  put_be32(NFTA_PAYLOAD_OFFSET, offset);
  put_be32(NFTA_PAYLOAD_LEN, size);
  end_expression();
  equals(value, size);
}

// ip saddr ADDRESS tcp dport PORT counter accept
static void put_statements(long i) {
  payload_equals(NFT_PAYLOAD_NETWORK_HEADER, 12, &(uint32_t){htonl(0x0a000000 + i)}, 4);
  begin_expression("meta");
  put_be32(NFTA_META_KEY, NFT_META_L4PROTO);
  put_be32(NFTA_META_DREG, NFT_REG_1);
  end_expression();
  equals(&(uint8_t){IPPROTO_TCP}, 1);
  payload_equals(NFT_PAYLOAD_TRANSPORT_HEADER, 2, &(uint16_t){htons(1024 + i % 60000)}, 2);
  begin_expression("counter");
  end_expression();
  begin_expression("immediate");
  put_be32(NFTA_IMMEDIATE_DREG, NFT_REG_VERDICT);
  struct nlattr *data = nest(NFTA_IMMEDIATE_DATA), *verdict = nest(NFTA_DATA_VERDICT);
  put_be32(NFTA_VERDICT_CODE, NF_ACCEPT);
  end(verdict);
  end(data);
  end_expression();
}

static long add_rules(long count) {
  mark_batch(NFNL_MSG_BATCH_BEGIN);
  for (long i = 0; i < count; i++) {
    begin_nft(NFT_MSG_NEWRULE, NLM_F_CREATE | NLM_F_APPEND);
    put_string(NFTA_RULE_TABLE, "t");
    put_string(NFTA_RULE_CHAIN, "c");
    struct nlattr* list = nest(NFTA_RULE_EXPRESSIONS);
    put_statements(i);
    end(list);
  }
  commit();
  return count;
}

static long list_rules(long) {
  begin_nft(NFT_MSG_GETRULE, NLM_F_DUMP);
  return exchange(NULL);
}
