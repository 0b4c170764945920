'use strict';

// Where a recording's note says that nft is wrong: pairs of what nft has and what is right. `text` and `json` are for its
// listings, `written` is for the listing of what it sent, and `restored` for that of a restored copy.

const anyRule = (handle) => new RegExp(`(?<="handle":${handle},"expr":).*?\\](?=\\}\\}(,\\{"rule"|\\]$))`);
const payload = (protocol, field) => ({ payload: { protocol, field } });
const match = (left, right) => ({ match: { op: '==', left, right } });
const setMark = (value) => JSON.stringify([{ mangle: { key: { meta: { key: 'mark' } }, value } }]);
const GENEVE_DATA = ['0xbadcafebadf0d', '0x0badcafe0badf00d'];

module.exports = {
  'mark from a field: vlan': {
    text: [['ether type 8021q meta mark set @ll,112,16 & 0xfff << 4', 'meta mark set vlan id << 4']],
    json: [[anyRule(4), setMark({ '<<': [payload('vlan', 'id'), 4] })]],
  },
  'mark from a field: through a map': {
    text: [[/@nh,0,16 & .*/, 'ip6 dscp map { af21 : 0x00000121, ef : 0x00000146 }']],
    json: [
      [
        anyRule(4),
        setMark({
          map: {
            key: payload('ip6', 'dscp'),
            data: {
              set: [
                ['af21', 289],
                ['ef', 326],
              ],
            },
          },
        }),
      ],
    ],
  },
  'icmpv6 daddr of a redirect': {
    text: [['icmpv6 taddr fe80::9d', 'icmpv6 type nd-redirect $&']],
    json: [['"handle":3,"expr":[', `$&${JSON.stringify(match(payload('icmpv6', 'type'), 'nd-redirect'))},`]],
  },
  // `printRuleset` gives these maps a `type`, since nft 1.0.6 takes no `typeof` for them.
  'map to counter, quota and limit, with typeof': { restored: [[/type(of)? .* :/g, 'type :']] },
  'tunnel object: geneve': { text: [GENEVE_DATA], json: [GENEVE_DATA] },
  'tunnel object: JSON input': { written: [['sport 8472', 'sport 40001\n\t\tdport 8472']] },
  'set with several statements': {
    json: [['"per":"second"}}}]', '"per":"second"},"counter":{"packets":0,"bytes":0}}}]']],
  },
  // nft compares one byte of the two that it has shifted, and the listing shows that.
  'raw payload: odd offsets': {
    text: [['@th,70,6 & 0x2100', '(@th,64,16 & 0x3f0) >> 4 & 0x21']],
    json: [
      [
        '{"payload":{"base":"th","offset":70,"len":6}},8448',
        '{">>":[{"&":[{"payload":{"base":"th","offset":64,"len":16}},1008]},4]},33',
      ],
    ],
    restored: [['& 0xff00 == 0x2000', '== 0x2000/8']],
    written: [[/\(@th,64,16.*/, '@th,64,16 & 0x210 == 0x200']],
  },
  'anonymous chain': {
    json: [
      [
        /"jump \{.*?\}"/,
        JSON.stringify({
          jump: {
            rules: [
              { expr: [match(payload('ip', 'saddr'), { prefix: { addr: '10.61.0.0', len: 16 } }), { accept: null }] },
              { expr: [{ counter: { packets: 0, bytes: 0 } }, { drop: null }] },
            ],
          },
        }),
      ],
    ],
  },
};
