"""The Lua that makes each step on a line's keys all or nothing."""

from schemas.limits import BODY_BYTES
from service.store.formats.codec import FORMAT_VERSION

ORDERS_KEPT = 10_000
DEPARTURES_KEPT = 50_000
REJECTED_KEPT = 100_000

_LAST = """
local function last_of(log)
    local last = redis.call('XREVRANGE', log, '+', '-', 'COUNT', 1)[1]
    return last and {string.match(last[1], '^%d+'), last[2][4] or ''} or {'0', ''}
end
"""

# A full store refuses a script's first write if it could add data, and none after that.
_EVEN_IF_FULL = "redis.call('HDEL', KEYS[2], '')"

# Up to `most` entries after `after`, and only one past `bytes`. No value is longer than is needed
# to see that it is over `longest`.
_PAGE = """
local function page(key, after, most, bytes, longest)
    local entries = {}
    while #entries < most and bytes > 0 do
        local entry = redis.call('XRANGE', key, '(' .. after, '+', 'COUNT', 1)[1]
        if not entry then break end
        for n, value in ipairs(entry[2]) do
            if longest and #value > longest then entry[2][n] = string.sub(value, 1, longest + 1) end
            bytes = bytes - #value
        end
        entries[#entries + 1], after = entry, entry[1]
    end
    return entries
end
"""

LAST = _LAST + "return last_of(KEYS[1])"

RECORDS = _PAGE + "return page(KEYS[1], ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]))"

# A page of the events stream. With it come the id of the stream's last entry; and, where the
# server counts them, how many entries it has ever had, and how many are gone if the cursor's is.
ENTRIES = f"""{_PAGE}
local key, cursor = KEYS[1], ARGV[1]
if redis.call('EXISTS', key) == 0 then return {{{{}}, '', -1, -1}} end
local entries = page(key, cursor, tonumber(ARGV[2]), tonumber(ARGV[3]), {BODY_BYTES})
local info, fields = {{}}, redis.pcall('XINFO', 'STREAM', key)
for n = 1, #fields, 2 do info[fields[n]] = fields[n + 1] end
local last = info['last-entry'] or redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1]
local added, gone = info['entries-added'] or -1, -1
if added >= 0 and entries[1] and entries[1][1] == info['first-entry'][1] then
    gone = added - info['length']
end
return {{entries, last and last[1] or '', added, gone}}
"""

# Appends a record with what it publishes, and only after the given one.
# Either way, it returns the number and the stamp of the record that is then last.
APPEND = f"""{_LAST}
local after, number, stamp = ARGV[1], ARGV[2], ARGV[3]
local last = last_of(KEYS[1])
if last[2] ~= after then
    -- It may be there already, if the client sent it again after losing the reply.
    local own = redis.call('XRANGE', KEYS[1], number, number)[1]
    if own and own[2][4] == stamp then return {{number, stamp}} end
    return last
end
-- A script that fails keeps what it has written, so the streams are looked at first.
for n, is_written in pairs({{[2] = ARGV[5] ~= '', [3] = #ARGV > 6, [4] = ARGV[6] ~= ''}}) do
    local kind = is_written and redis.call('TYPE', KEYS[n]).ok
    if kind and kind ~= 'stream' and kind ~= 'none' then
        return redis.error_reply('WRONGTYPE at ' .. KEYS[n])
    end
end
redis.call('XADD', KEYS[1], number .. '-0',
    'format', {FORMAT_VERSION}, 'stamp', stamp, 'after', after, 'data', ARGV[4])
if ARGV[5] ~= '' then
    redis.call('XADD', KEYS[2], 'MAXLEN', '~', {ORDERS_KEPT}, '*', 'data', ARGV[5])
end
for notice in string.gmatch(ARGV[6], '[^\\n]+') do
    redis.call('XADD', KEYS[4], 'MAXLEN', '~', {DEPARTURES_KEPT}, '*', 'data', notice)
end
for i = 7, #ARGV, 3 do
    redis.call('XADD', KEYS[3], 'MAXLEN', '~', {REJECTED_KEPT}, '*',
        'reason', ARGV[i], 'entry_id', ARGV[i + 1], 'data', ARGV[i + 2])
end
return {{number, stamp}}
"""

# Publishes the order again, if it is from the newest record and nothing has gone out for a while.
REPEAT = f"""{_LAST}
if last_of(KEYS[1])[2] ~= ARGV[1] then return end
local quiet_ms = redis.call('TIME')[1] * 1000 - last_of(KEYS[2])[1]
if math.abs(quiet_ms) >= tonumber(ARGV[2]) then
    redis.call('XADD', KEYS[2], 'MAXLEN', '~', {ORDERS_KEPT}, '*', 'data', ARGV[3], 'repeat', 1)
end
"""

# Stores a snapshot unless a newer one is there, and trims only what that snapshot covers:
# the entries that were read, and the records from before the retention period.
SAVE = f"""
local log, snapshot, saves, events = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local position, stamp, cursor, now, oldest = ARGV[1], ARGV[2], ARGV[3], ARGV[4], ARGV[5]
local record = redis.call('XRANGE', log, position, position)[1]
if not record or record[2][4] ~= stamp then return end
if tonumber(redis.call('HGET', snapshot, 'position') or 0) > tonumber(position) then return end
{_EVEN_IF_FULL}
redis.call('HSET', snapshot, 'format', {FORMAT_VERSION}, 'position', position, 'data', ARGV[6])
redis.call('ZADD', saves, 'NX', now, position)
local expired = redis.call('ZREVRANGEBYSCORE', saves, oldest, '-inf', 'LIMIT', 0, 1)[1]
if expired then
    redis.call('XTRIM', log, 'MINID', expired)
    redis.call('ZREMRANGEBYSCORE', saves, '-inf', oldest)
end
-- A stream that has started again below the cursor holds entries that were never read.
local is_stream = redis.call('TYPE', events).ok == 'stream'
if is_stream and redis.call('XRANGE', events, cursor, cursor)[1] then
    redis.call('XTRIM', events, 'MINID', cursor)
end
"""

# Leaves the log with one record, which follows none. Its number is new to every replica.
# The keys are the line's own three, three to set those aside under, and any others to remove.
END = f"""{_LAST}
local number = redis.call('TYPE', KEYS[1]).ok == 'stream' and last_of(KEYS[1])[1] + 1 or 1
redis.call('UNLINK', unpack(KEYS, 4))
for n = 1, 3 do
    if ARGV[3] == 'set aside' and redis.call('EXISTS', KEYS[n]) == 1 then
        redis.call('RENAME', KEYS[n], KEYS[n + 3])
    end
    redis.call('UNLINK', KEYS[n])
end
redis.call('XADD', KEYS[1], string.format('%d-0', number),
    'format', {FORMAT_VERSION}, 'stamp', ARGV[1], 'after', '', 'data', ARGV[2])
"""
