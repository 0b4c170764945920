'use strict';

// Which bundle holds each module of lib/. A module's name is its path there without the extension, as `core/client`.

/** The first row that matches counts. Every other folder of lib/ is a bundle of its own name. */
const ROWS = [
  [/^(socket|core)\//, 'base'],
  [/^common\/conntrack\//, 'common-conntrack'],
  [/^route\/tc\/(?!lazy$)/, 'route-tc'],
  [
    /^route\/(multicast\/|addrlabel\/|netconf\/|bridge\/(vni|vlan-global)|nexthop\/buckets|optional-events)/,
    'route-rare',
  ],
  [/^route\/((route|nexthop|rule|neigh|bridge)\/|restore$)/, 'route-tables'],
  [/^nftables\/text\/print\//, 'nftables-print'],
  [/^nftables\/text\/(?!(index|template|fragment|queue|lexer|limits|errors)$)/, 'nftables-parse'],
  [/^nftables\/run\/(?!options$)/, 'nftables-run'],
  [/^cli\/(nft-command\/|output$|version$)/, 'cli-nft'],
  [/^genl\/ynl\/(?!ynl$)/, 'genl-ynl'],
  [/^genl\/wifi\//, 'genl-wifi'],
  [/^state\/cache\//, 'state-cache'],
];

function bundleOf(name) {
  return ROWS.find(([pattern]) => pattern.test(name))?.[1] ?? name.split('/')[0];
}

/** Whether a module is a folder's front door. Those hold only re-exports, and belong to no bundle. */
const isFrontDoor = (name) => /^([^/]+\/)?(index|internal)$/.test(name);

module.exports = { bundleOf, isFrontDoor };
