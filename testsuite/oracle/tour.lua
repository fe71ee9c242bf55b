-- Visits as much of the compiler and the libraries as a short script can.
local function try(f, ...) print(pcall(f, ...)) end
local function run(text) try(function() return assert(load(text))() end) end

for _, text in ipairs {
  "local t <const> = 5; local u = {1, 2, x = 3, [4] = 5, ...}; return #u + t, u.x .. 'a' .. 1.5",
  "local n = 0; for i = 10, 1, -3 do repeat n = n + i until n > 5; if n > 20 then break elseif n < 0 then goto out end end ::out:: return n",
  "local o = {}; function o:m(...) return select('#', ...), ... end; local a, b = o:m(1, nil); a, b = b, a; return a, b",
  "local x = 3; while x > 0 and not (x == 7 or x >= 9) do x = x - 1 end; return x | 1, x << 2, -x, 2 ^ x, 7 // 2, 7 % -3, 1 / 0",
  "do local c <close> = setmetatable({}, {__close = function() print 'closed' end}) end return [==[long]==], '\\u{20AC}\\x41\\65', 0x1p4",
  "for k, v in pairs {a = 1} do return k, v end", "return 1 +", "x = = 1", "goto nowhere", "return nil + 1", "return {} < {}",
  "local t = {}; return t.a.b", "return ('x'):bad()", "return 1 // 0", "return #5", "return '10' + 1, '0x10' * 2, 1.5 | 0",
  "local function f() return 1 + f() end return f()", "for i = 'a', 2 do end", "for i = 1.0, 2 do end return 'a' .. {}",
} do run(text) end

print(load(string.dump(function(a) local s = "text" return function() return a, s, 1.5, 1 << 40 end end))(1)())
print(("%5s|%-5d|%q|%q|%g|%x|%c|%a|%p|%%"):format("a", 1, "b\n", 0.1, 1e100, 255, 65, 1.5, nil))
print(("a,b"):find(",", 1, true), ("key=val"):match("^(%w+)=(%w+)$"), ("(a(b))"):match("%b()"), ("ab cd"):gsub("%f[%w]%w", {a = "x"}))
for word in ("one two"):gmatch("%a+") do print(word:upper(), word:lower(), word:rep(3, "-"), word:sub(2), word:byte(1, -1)) end
print(string.char(72, 105), ("x"):rep(5000):gsub("x", "%0y"):len(), string.packsize("i4d"))
print(string.unpack("<i3dfzs2n", string.pack("<i3dfzs2n", -2, 1.5, 2.5, "z", "s", 3)))
print(utf8.char(228, 8364), utf8.codepoint("\u{E4}"), utf8.len("\u{E4}b"), utf8.offset("\u{E4}b", 2))
for at, code in utf8.codes("a\u{E4}") do print(at, code) end
local list = table.pack(3, 1, 2)
table.insert(list, 1, 9) table.remove(list) table.move(list, 1, 2, 2) table.sort(list, function(a, b) return a > b end)
print(table.unpack(list))
print(math.floor(2.5), math.ceil(2.5), math.fmod(7, 3), math.modf(1.5), math.tointeger("3"), math.max(1, 2.5), math.random(1, 1), math.log(8, 2))
print(tonumber("z", 36), tonumber("1e1"), tonumber("0x.8p1"), tostring(1e15), rawlen(list), next({}), 1 < 1.5, 2^53 == 1 << 53)
print(os.time {year = 2020, month = 2, day = 29}, os.date("!%Y-%m-%d %c", 0), os.date("*t", 0).year, os.getenv("NONE"))
local name = os.tmpname()
local file = assert(io.open(name, "w+"))
file:write("return 12.5 ", 3, "\nline\nrest"):seek("set")
print(file:read(7, "n", "L", "l", "a"))
file:close()
for line in io.lines(name) do print(line) end
try(dofile, name) try(require, "absent.module") os.remove(name) try(io.open, name)
debug.sethook(function() end, "clr", 10)
print(debug.getinfo(1, "nSlutfL").short_src ~= nil, debug.getlocal(1, 1) ~= nil, #debug.traceback("here"), debug.getupvalue(run, 1) ~= nil)
debug.sethook()
local thread = coroutine.create(function(...) try(coroutine.yield, ...) error {} end)
print(coroutine.resume(thread, 1), coroutine.status(thread), (coroutine.resume(thread)), (coroutine.close(thread)))
print((xpcall(string.rep, debug.traceback)), (xpcall(error, tostring, "message", 2)))
setmetatable({}, {__gc = function() print "collected" end, __mode = "k"})
collectgarbage("generational") collectgarbage("step") collectgarbage("incremental") collectgarbage()
