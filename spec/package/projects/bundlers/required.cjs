exports.RequiredClient = require('rxcall').Client;
