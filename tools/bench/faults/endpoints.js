/** What the service offers. A path is `/<endpoint>/<call id>`, and `?holdMs=` makes the work take that much longer. */
export const ENDPOINTS = {
  read: { method: 'GET' },
  create: { method: 'POST', bodyBytes: 100 },
  replace: { method: 'PUT', bodyBytes: 100 },
  report: { method: 'GET' },
  poll: { method: 'GET' },
  events: { method: 'GET' },
  upload: { method: 'POST', bodyBytes: 8 * 2 ** 20 },
  store: { method: 'PUT', bodyBytes: 8 * 2 ** 20 },
};

export const isUpload = (endpoint) => endpoint === 'upload' || endpoint === 'store';
