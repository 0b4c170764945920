'use strict';
// @every-kernel

const os = require('node:os');
const { Xfrm } = require('nlkit');
const { skipUnless } = require('../support');
const { ENDS, GCM, hasEsp } = require('./support');

const ESP = { ...ENDS, aead: GCM };
const ENCAP = { type: 'espinudp', sport: 4500, dport: 4501 };
const [major, minor] = os.release().split('.').map(Number);

skipUnless(hasEsp(), 'this kernel has no ESP').describe('states', () => {
  let xfrm;
  beforeAll(() => (xfrm = new Xfrm()));
  afterAll(() => xfrm.close());

  test('have a newer field, or refuse it on a kernel that would ignore it', async () => {
    const fields = [{ dir: 'in' }, { dir: 'out', encap: ENCAP, natKeepalive: 20 }, { dir: 'in', cpu: 0 }];
    for (const [n, more] of fields.entries()) {
      const state = { ...ESP, spi: n + 1, ...more };
      const code = await xfrm.state.add(state).then(
        () => undefined,
        (error) => error.code,
      );
      expect([undefined, 'EOPNOTSUPP']).toContain(code);
      if (n < 2 && major * 100 + minor >= 611) expect(code).toBeUndefined();
      expect(await xfrm.state.list({ spi: n + 1 })).toMatchObject(code ? [] : [state]);
    }
  });
});
