import type { HttpHeaders } from '@angular/common/http';
import { CallHeaders } from 'rxcall';

export function headersFrom(headers: HttpHeaders): CallHeaders {
  return new CallHeaders(headers.keys().map((name) => [name, headers.getAll(name)] as const));
}
