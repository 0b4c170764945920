'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { applyNetwork, planNetwork } = require('nlkit');
const { ipBatch, ipJson, nft, nftJson, sh, temporaryFolder } = require('../support');
const { internal } = require('../support/internal');

const CLI = path.join(__dirname, '../../dist/cli/main.js');

const MINIMAL = `interfaces:
  - name: eth0
    dhcp: true            # a DHCP client owns its addresses: follow them, never change them
    nftables_zone: wan
  - name: eth1
    address: 192.168.1.1/24
    nftables_zone: lan
`;

/** eth0 and eth1, whose far ends are up. eth0 has an address from elsewhere. */
function addPhysicalLinks() {
  ipBatch([0, 1].flatMap((i) => [`link add eth${i} type veth peer name far${i}`, `link set far${i} up`]));
  ipBatch(['link set eth0 up', 'addr add 198.51.100.7/24 dev eth0']);
}

function configFile(content, name = 'network.yaml') {
  const file = path.join(temporaryFolder(), name);
  fs.writeFileSync(file, content);
  return file;
}

/** The elements of a set of table inet nlkit, as nft lists them. */
function elements(name) {
  const { elem = [] } = nftJson(`list set inet nlkit ${name}`).nftables[1].set;
  return elem.map((one) => (one.prefix ? `${one.prefix.addr}/${one.prefix.len}` : one)).sort();
}

/** All that an apply can change, as the tools show it, without what follows from carrier. */
function networkState() {
  const links = ipJson('-d addr show').map(
    ({ ifindex, ifname, mtu, master, ifalias, group, flags, linkinfo, addr_info: addresses }) => ({
      link: [
        ifindex,
        ifname,
        mtu,
        master,
        ifalias,
        group,
        flags.includes('UP'),
        linkinfo?.info_data?.id,
        linkinfo?.info_data?.priority,
      ],
      addresses: addresses
        .filter(({ scope }) => scope !== 'link')
        .map(({ local, prefixlen, secondary }) => `${local}/${prefixlen} ${secondary}`)
        .sort(),
    }),
  );
  const rows = (command) =>
    sh(command)
      .replaceAll(' linkdown', '')
      .split('\n')
      .filter((line) => !/fe80|ff00|^(local|anycast) \S*:/.test(line))
      .sort();
  const sysctls = sh('grep . /proc/sys/net/ipv4/conf/*/{forwarding,promote_secondaries} | sort');
  return {
    links,
    routes: rows('ip route show table all'),
    rules: rows('ip rule; ip -6 rule'),
    sysctls,
    ruleset: nft('list ruleset'),
  };
}

/** The changes of a plan, a line for each. */
const lines = ({ changes }) => changes.map(({ action, type, description }) => `${action} ${type} ${description}`);

/** Applies each config in turn. Each must do what its plan says, and leave nothing to do. Gives the last one's result. */
async function applyInTurn(configs, options) {
  let result;
  for (const config of configs) {
    const plan = await planNetwork(config, options);
    result = await applyNetwork(config, options);
    expect(lines(result)).toEqual(lines(plan));
    expect(lines(await planNetwork(config, options))).toEqual([]);
  }
  return result;
}

/** What `nlkit show config` prints, as a file. */
async function shownConfig(netns) {
  const { captureNetwork } = internal('state/capture/capture');
  return configFile(require('yaml').stringify(await captureNetwork({ netns })));
}

module.exports = {
  CLI,
  MINIMAL,
  addPhysicalLinks,
  applyInTurn,
  configFile,
  elements,
  lines,
  networkState,
  shownConfig,
};
