'use strict';

const { internal } = require('../../support/internal');
const { classOptions, qdiscOptions } = internal('route/tc/qdiscs/kinds');
const { useClient } = require('./compare');
const { subjectOf, walkOptions } = require('./walk');

const client = useClient();
const walked = new Set();

beforeAll(async () => {
  await client.ip.link.add({
    name: 'a0',
    index: 10,
    kind: 'veth',
    txqlen: 700,
    mtu: 1400,
    numTxQueues: 8,
    peer: { name: 'a1', index: 11 },
  });
});

function qdisc(kind, walk) {
  walked.add(qdiscOptions[kind]);
  const subject = subjectOf(client, 'qdisc', { dev: 10, parent: 'root', handle: '1:', kind });
  walkOptions(kind, subject, { type: qdiscOptions[kind], ...walk });
}

function classOf(kind, walk) {
  walked.add(classOptions[kind]);
  describe(`below ${kind}`, () => {
    const root = { dev: 10, parent: 'root', handle: '1:', kind };
    beforeAll(() => client.ip.tc.qdisc.add(root));
    afterAll(() => client.ip.tc.qdisc.del(root));
    const subject = subjectOf(client, 'class', { dev: 10, parent: '1:', handle: '1:1', kind });
    walkOptions(`a class of ${kind}`, subject, { type: classOptions[kind], ...walk });
  });
}

const framing = { overhead: [8, 16], mpu: [64, 96], linklayer: [undefined, 'atm'] };
const allFixed = (samples) => ({ samples, refused: Object.keys(samples) });

qdisc('pfifo', { samples: { limit: [5, 6] } });
qdisc('bfifo', { samples: { limit: [5000, 6000] } });
qdisc('tbf', {
  samples: {
    rate: [125000, 250000],
    burst: [4792, 9600],
    limit: [9000, 12000],
    latency: [undefined, 50000, undefined],
    peakRate: [500000, 1000000],
    minBurst: [1912, 2400],
    ...framing,
  },
  required: ['rate', 'burst', 'limit', 'minBurst'],
  follows: { latency: ['limit'] },
});
qdisc('htb', {
  ...allFixed({ r2q: [5, 6], default: [16, 32], directQlen: [50, 60], offload: [undefined, true] }),
  untested: { version: 'the kernel takes only one' },
});
classOf('htb', {
  samples: {
    rate: [125000, 250000],
    ceil: [500000, 1000000],
    burst: [4000, 5000],
    cburst: [6000, 7000],
    quantum: [2000, 3000],
    prio: [2, 3],
    mtu: [undefined, 9000, undefined],
    ...framing,
  },
  required: ['rate'],
  follows: { mtu: ['burst', 'cburst'] },
});

const priomap = (band) => new Array(16).fill(band);
const queues = (count) => [
  { count, offset: 0 },
  { count: 8 - count, offset: count },
];
qdisc('pfifo_head_drop', { samples: { limit: [5, 6] } });
qdisc('prio', { samples: { bands: [4, 5], priomap: [priomap(1), priomap(2)] } });
qdisc('hfsc', { samples: { default: [16, 32] } });
qdisc('mqprio', {
  ...allFixed({
    numTc: [2, 1],
    map: [priomap(1), priomap(0)],
    queues: [queues(2), queues(4)],
    hw: [0, 1],
    mode: [undefined, 'channel'],
    shaper: [undefined, 'bw_rlimit'],
    minRate: [undefined, [1000, 1000]],
    maxRate: [undefined, [2000, 2000]],
    preemptible: [undefined, [1]],
  }),
  required: ['map', 'queues', 'hw'],
});
qdisc(
  'sfq',
  allFixed({
    limit: [500, 600],
    quantum: [3000, 4000],
    perturb: [10, 20],
    divisor: [256, 512],
    flows: [64, 32],
    depth: [20, 30],
    headdrop: [true, false],
    red: [{ limit: 100000 }, { limit: 200000 }],
  }),
);
qdisc('red', {
  samples: {
    limit: [400000, 500000],
    min: [30000, 20000],
    max: [90000, 80000],
    probability: [0.005, 0.004],
    ewma: [6, 7],
    scellLog: [12, 13],
    avpkt: [undefined, 500, undefined],
    burst: [undefined, 200, undefined],
    bandwidth: [undefined, '1gbit', undefined],
    ecn: [true, false],
    harddrop: [true, false],
    adaptive: [undefined, true],
    nodrop: [undefined, true],
    earlyDropBlock: [10, 12],
    markBlock: [11, 13],
  },
  required: ['limit'],
  refused: ['earlyDropBlock', 'markBlock'],
  follows: { avpkt: ['ewma'], burst: ['ewma'], bandwidth: ['scellLog'] },
});

const codel = { limit: [50, 60], target: [3000, 4000], interval: [40000, 50000], ceThreshold: [2000, 1000] };
qdisc('codel', { samples: { ...codel, ecn: [true, false] } });
qdisc('fq_codel', {
  samples: [
    { ...codel, ecn: [false, true], quantum: [300, 400], dropBatch: [8, 9], memoryLimit: [2 ** 22, 2 ** 23] },
    { ceThreshold: [2000], ceThresholdSelector: [1, 2], ceThresholdMask: [3, 7], flows: [64, 128] },
  ],
  refused: ['flows'],
});
qdisc('fq', {
  samples: {
    limit: [500, 600],
    flowLimit: [20, 30],
    quantum: [3000, 4000],
    initialQuantum: [9000, 8000],
    pacing: [false, true],
    maxRate: [1e6, 2e6],
    buckets: [256, 512],
    refillDelay: [20000, 60000],
    orphanMask: [255, 511],
    lowRateThreshold: [10000, 20000],
    ceThreshold: [4000, 5000],
    timerSlack: [5, 6],
    horizon: [2e6, 3e6],
    horizonDrop: [false, true],
    priomap: [priomap(1), priomap(2)],
    weights: [
      [20000, 30000, 40000],
      [50000, 60000, 70000],
    ],
  },
  optional: ['priomap', 'weights'],
});
qdisc('pie', {
  samples: {
    limit: [70, 80],
    target: [20000, 30000],
    tupdate: [40000, 60000],
    alpha: [3, 4],
    beta: [9, 10],
    ecn: [true, false],
    bytemode: [true, false],
    dqRateEstimator: [true, false],
  },
});
qdisc('cake', {
  samples: [
    {
      bandwidth: [1e6, 2e6],
      autorate: [true, false],
      diffserv: ['diffserv4', 'besteffort'],
      flowMode: ['hosts', 'flows'],
      nat: [true, false],
      wash: [true, false],
      ingress: [true, false],
      ackFilter: ['filter', 'aggressive'],
      splitGso: [false, true],
      rtt: [30000, 60000],
      target: [2000, 2500],
      overhead: [18, 22],
      raw: [undefined, true],
      atm: ['ptm', 'atm'],
      mpu: [64, 84],
      memoryLimit: [2 ** 23, 2 ** 24],
      fwmark: [0xff, 0xf0],
    },
    { overhead: [4], raw: [true, false, undefined] },
  ],
  // With an overhead the default of `raw` is false in add, and true in set.
  required: ['raw'],
});

const chance = [0.1, 0.2];
const slot = (maxDelay) => ({ minDelay: 1000, maxDelay, packets: 3, bytes: 1000, delay: 0, jitter: 0 });
const state = (p13) => ({ p13, p31: 0.2, p32: 0.3, p14: 0.4, p23: 0.5 });
const gemodel = (p) => ({ p, r: 0.2, badLoss: 0.7, goodLoss: 0.01 });
qdisc('netem', {
  samples: [
    {
      limit: [9, 10],
      delay: [5000, 6000],
      jitter: [1000, 2000],
      delayCorrelation: chance,
      distribution: [undefined, 'pareto', undefined],
      loss: chance,
      lossCorrelation: chance,
      ecn: [true, false],
      duplicate: chance,
      duplicateCorrelation: chance,
      reorder: chance,
      reorderCorrelation: chance,
      corrupt: chance,
      corruptCorrelation: chance,
      rate: [125000, 5e9],
      packetOverhead: [-4, 4],
      cellSize: [48, 64],
      cellOverhead: [5, 6],
      slot: [slot(2000), slot(3000)],
      slotDistribution: [undefined, 'normal', undefined],
      seed: ['7', '8'],
    },
    { delay: [5000], reorder: [0.1], gap: [5, 6], lossState: [state(0.1), state(0.6)] },
    { lossGemodel: [gemodel(0.1), gemodel(0.3)], loss: [undefined, 0.5] },
  ],
  required: ['delay', 'reorder'],
  optional: ['seed'],
  follows: { loss: ['lossGemodel'] },
});

const curve = (m2) => ({ m1: 125000, d: 5000, m2 });
const curves = [curve(250000), curve(500000)];
classOf('hfsc', {
  samples: [
    { rt: curves, ls: curves, ul: curves },
    { rt: [curves[0]], ls: [curves[0]], sc: [undefined, curves[1], undefined] },
  ],
  required: ['ls'],
  sticky: ['rt', 'ul'],
  follows: { sc: ['rt', 'ls'] },
});
classOf('drr', { samples: { quantum: [3000, 4000] } });

test('every kind that has options is walked', () => {
  const optionless = [qdiscOptions.noqueue, qdiscOptions.pfifo_fast];
  const kinds = [...Object.entries(qdiscOptions), ...Object.entries(classOptions)];
  expect(kinds.filter(([, type]) => !walked.has(type) && !optionless.includes(type))).toEqual([]);
});
