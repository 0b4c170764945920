'use strict';

// Declares one operation of a generic netlink family, with the numbers of linux/ethtool_netlink.h, and calls it.
// It only reads, and needs no privileges: node examples/custom-family.js

const { defineFamily, Genetlink } = require('nlkit');
const { attr, boolean, schema, string, u8, u32 } = require('nlkit/codec');

const linkState = defineFamily({
  name: 'ethtool',
  attributes: {
    header: attr(1, schema({ index: attr(1, u32), name: attr(2, string) })),
    link: attr(2, boolean(u8)),
  },
  operations: { get: { command: 6, reply: true, readOnly: true } },
});

async function main() {
  const genl = new Genetlink();
  const family = await genl.open(linkState);
  for (const { header, link } of await family.dump('get', { header: {} }))
    console.log(`${header.name}: link ${link ? 'up' : 'down'}`);

  // The kernel's errors come with the table's names.
  const error = await family.do('get', { header: { name: 'absent' } }).catch((thrown) => thrown);
  console.log(`${error.code} at ${error.attribute}`);
  await genl.close();
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
