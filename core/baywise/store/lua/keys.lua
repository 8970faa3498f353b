-- The arguments, the time, and the names of the keys; keys.py gives the same names.

local args = cjson.decode(ARGV[1])
local call = redis.call

local function blob(place) return ARGV[place] end

-- Lua would print a large number in scientific notation.
local function whole(number) return string.format('%.0f', number) end

local time = call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local BATCHES, UNUSED, SEQUENCE = 'baywise:batches', 'baywise:unused', 'baywise:sequence'
local LEASES, WORKERS, METRICS = 'baywise:leases', 'baywise:workers', 'baywise:metrics'
local QUEUES = {'plan', 'live'}

local function batch_key(batch, part) return 'baywise:batch:' .. batch .. (part and ':' .. part or '') end
local function job_key(job) return 'baywise:job:' .. job end
local function queued_key(queue) return 'baywise:queued:' .. queue end
local function question_key(question) return 'baywise:question:' .. question end

-- A job's id is that of its batch or question, a dash, and a name. A bay's name is its index.
local function owner_of(job) return string.match(job, '^[^-]+') end
local function index_of(job) return string.match(job, '^[^-]+%-(%d+)$') end

local function get(key, ...)
  local names, values, found = {...}, call('HMGET', key, ...), {}
  for place, name in ipairs(names) do found[name] = values[place] or nil end
  return found
end

local function exists(key) return call('EXISTS', key) == 1 end
