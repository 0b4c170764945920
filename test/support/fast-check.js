'use strict';

const fc = require('fast-check');

fc.configureGlobal({ seed: Number(process.env.NLKIT_SEED ?? 3549) });

module.exports = fc;
