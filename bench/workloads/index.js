'use strict';

// A workload runs `task` (or for some peers, their entry in `tasks`) on `count` objects. `setUp` runs once in its
// namespace, `reset` before each run, and `check` after it. `expected` is the count that a driver must report. `tenfold`
// is how many rounds it runs at ten times its size: one, where that takes the kernel long.
//
// Each of its `rows` is one `measure` from the drivers' output. A target bounds the median of a peer, nlkit unless it
// says otherwise, or its ratio to another's. `growth` is what ten times the size should multiply it by; 10 by default.

const { clients, ...costs } = require('./costs');

const WORKLOADS = {
  ...require('./routes'),
  ...require('./nftables'),
  ...require('./ipset'),
  ...costs,
  ...require('./links'),
  ...require('./packets'),
  clients,
};

module.exports = { WORKLOADS };
