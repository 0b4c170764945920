'use strict';

const fs = require('node:fs');
const { readText } = require('../../scripts/lib/files');
const { inOwnNamespace } = require('../../scripts/lib/namespace');
const { capture, which } = require('../../scripts/lib/run');
const { ip, ipBatch, ipJson, tc, tcJson } = require('./tools');

const DOOMED_GROUP = 0x7fff0000;
const KERNEL_RULES = {
  '-4': { 0: 'local', 32766: 'main', 32767: 'default' },
  '-6': { 0: 'local', 32766: 'main' },
};

let made = 0;

/** Makes a named namespace with lo up, and gives its name. It ends with the test file at the latest. */
function addNamespace(name = `test${++made}`) {
  ip('netns', 'add', name);
  ip('-n', name, 'link', 'set', 'lo', 'up');
  return name;
}

/** Deletes every named namespace. */
function removeNamespaces() {
  if (fs.existsSync('/run/netns')) ip('-all netns del');
}

function removeLinks() {
  const links = ipJson('-d link show').filter((link) => link.linkinfo?.info_kind);
  if (links.length === 0) return;
  try {
    // The kernel waits once for a whole group, rather than 30 ms or more for each link.
    ipBatch([
      ...links.map((link) => `link set dev ${link.ifname} group ${DOOMED_GROUP}`),
      `link del group ${DOOMED_GROUP}`,
    ]);
  } catch (error) {
    // A namespace that is ending took one along.
    if (!/Cannot find device|No such device/.test(error.stderr)) throw error;
    removeLinks();
  }
}

function resetRules(family) {
  const wanted = Object.entries(KERNEL_RULES[family]);
  const rules = ipJson(family, 'rule', 'show');
  const pristine = wanted.map(([priority, table]) => ({ priority: Number(priority), src: 'all', table }));
  if (JSON.stringify(rules) === JSON.stringify(pristine)) return;
  const lines = [
    ...rules.map((rule) => `rule del priority ${rule.priority}`),
    ...wanted.map(([priority, table]) => `rule add priority ${priority} table ${table} protocol kernel`),
  ];
  capture('ip', [family, '-batch', '-'], { input: `${lines.join('\n')}\n` });
}

function resetLoopback() {
  for (const { kind, root } of tcJson('qdisc show dev lo')) {
    if (root && kind !== 'noqueue') tc('qdisc del dev lo root');
    if (kind === 'ingress' || kind === 'clsact') tc(`qdisc del dev lo ${kind}`);
  }
  ipBatch(['addr flush dev lo', 'link set lo down mtu 65536']);
  if (ipJson('nexthop show').length > 0) ip('nexthop flush');
  for (const family of ['-4', '-6']) ip(family, 'route', 'flush', 'table', 'all');
  ip('link set lo up');
}

/**
 * Empties the test file's namespace: links, addresses, routes, nexthops, rules, qdiscs, named namespaces, the nftables
 * ruleset, conntrack entries and IPVS services. Sysctls stay, and link indexes go on counting.
 */
function resetNamespace() {
  if (!inOwnNamespace()) throw new Error('refusing to reset a namespace that was not made for this test file');
  // Links first: a deleted namespace takes its veth peers along some time later.
  removeLinks();
  removeNamespaces();
  resetLoopback();
  for (const family of Object.keys(KERNEL_RULES)) resetRules(family);
  if (which('nft')) capture('nft', ['flush ruleset']);
  if (Number(readText('/proc/sys/net/netfilter/nf_conntrack_count')) > 0 && which('conntrack')) {
    capture('conntrack', ['-F']);
  }
  if (fs.existsSync('/proc/net/ip_vs') && which('ipvsadm')) capture('ipvsadm', ['-C']);
}

module.exports = { addNamespace, removeNamespaces, resetNamespace };
