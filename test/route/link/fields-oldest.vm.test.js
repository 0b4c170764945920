'use strict';

// @kernel 6.1

// The same tests on a kernel that lacks the newer settings, and has the VLAN filtering that a host may lack.
require('./fields.kernel.test');
