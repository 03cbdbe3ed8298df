-- Arguments: the length of a right body, a file with the text that it starts with, a file of "METHOD path" lines,
-- and a file with the body of each POST.
-- With a length of "any", wrk discards the bodies unread, and only a status above 399 or a broken reply is an error.
local threads, requests, turn, length, start = {}, {}, 0, 0, ''
wrong = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  length, start = tonumber(args[1]), io.open(args[2]):read('*a')
  if not length then response = nil end
  for line in io.lines(args[3]) do
    local method, path = line:match('(%S+) (%S+)')
    local headers = method == 'PUT' and { ['Content-Length'] = 0 } or {}
    for name, value in pairs(wrk.headers) do headers[name] = value end
    table.insert(requests, wrk.format(method, path, headers, method == 'POST' and io.open(args[4]):read('*a') or nil))
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function response(status, headers, body)
  if status ~= 200 or #body ~= length or body:sub(1, #start) ~= start then wrong = wrong + 1 end
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"requests":%d,"seconds":%f,"p99Ms":%f,"errors":%d}\n', summary.requests, summary.duration / 1e6,
    latency:percentile(99) / 1000, math.max(threads[1]:get('wrong'), errors.status) + errors.connect + errors.read + errors.write + errors.timeout))
end
