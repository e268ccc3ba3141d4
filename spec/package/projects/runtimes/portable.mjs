export * from 'rxcall';
export * from 'rxcall/testing';
