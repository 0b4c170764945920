'use strict';

require('./job.cjs')(require('nlkit'), require('nlkit/codec'));
