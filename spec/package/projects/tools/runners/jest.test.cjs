const { afterEach, describe, beforeEach, expect, jest: timers, test } = require('@jest/globals');

require('./cases.cjs')(
  { afterEach, beforeEach, describe, expect, test, timers },
  { ...require('rxcall'), ...require('rxcall/testing'), ...require('rxjs') },
);
