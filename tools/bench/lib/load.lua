-- Arguments: the length of a right body, a file with the text that it starts with, and a file of "METHOD path" lines.
local threads, requests, turn, length, start = {}, {}, 0, 0, ''
wrong = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  length, start = tonumber(args[1]), io.open(args[2]):read('*a')
  for line in io.lines(args[3]) do
    local method, path = line:match('(%S+) (%S+)')
    table.insert(requests, wrk.format(method, path, method == 'PUT' and { ['Content-Length'] = 0 } or {}))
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
    latency:percentile(99) / 1000, threads[1]:get('wrong') + errors.connect + errors.read + errors.write + errors.timeout))
end
