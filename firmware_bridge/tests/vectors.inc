/* Test vectors for the bridge format, which test_encoder.c and edgesoh's Python tests both read.
 *
 * VECTOR(name, pack id, sequence, frame, the bytes on the wire), where the frame is one of
 *     sample(timer, current, voltage, cells, temperatures, counter, clock)
 *     results(timer, discharges, count, filter, segment, symbol counts)
 *     own(timer, type, payload)
 *     end(timer)
 * in the units of the wire. An empty list is a field that is not sent. */

VECTOR("the specification's example", 1, 192,
       sample(5000, -1500000, 6600000, INTS(33010, 32990), INTS(2500), INTS(), INTS()),
       "c001010100dbdc00000088130000a01ce9ff40b5640002000100f280de80c40990f5abdbddc0")
VECTOR("zeros", 0, 0,
       sample(0, 0, 0, INTS(), INTS(), INTS(), INTS()),
       "c0010100000000000000000000000000000000000000000000d34597b9c0")
VECTOR("escapes in every field", 0xDBC0, 0xC0DBDCDD,
       sample(0xDDDBDCDB, 0x00C0C0DB, 0xDBDBC0C0, INTS(0xDCDB, 0xDDC0), INTS(0x0BC0), INTS(0xC0DB), INTS(0xDBC0)),
       "c00101dbdcdbdddddcdbdddbdcdbdddcdbdddddbdddbdcdbdc00dbdcdbdcdbdddbdd02000103dbdddcdbdcdddbdc0bdb"
       "dddbdc000000000000dbdcdbdd000000000000cfcbdc3dc0")
VECTOR("highest", 65535, 4294967295,
       sample(4294967295, 2147483647, 4294967295, INTS(65534, 65535), INTS(32767),
              INTS(9223372036854775807), INTS(9223372036854775807)),
       "c00101ffffffffffffffffffffffffff7fffffffff02000103feffffffff7fffffffffffffff7fffffffffffffff7f6e"
       "58274cc0")
VECTOR("lowest", 1, 1,
       sample(1, -2147483647 - 1, 1, INTS(0), INTS(-32768, -1),
              INTS(-9223372036854775807 - 1), INTS(-9223372036854775807 - 1)),
       "c001010100010000000100000000000080010000000100020300000080ffff00000000000000800000000000000080a3"
       "80102bc0")
VECTOR("counter", 1, 2,
       sample(2000, -1000000, 3300000, INTS(), INTS(), INTS(-7200000000), INTS()),
       "c00101010002000000d0070000dbdcbdf0ffa05a32000000000100b8d852feffffff3b377334c0")
VECTOR("clock", 1, 3,
       sample(3000, 1000000, 3300000, INTS(), INTS(), INTS(), INTS(1800000000123)),
       "c00101010003000000b80b000040420f00a05a3200000000027b505c18a3010000868bd22bc0")
VECTOR("before the wrap", 7, 4294967295,
       sample(4294966796, 1000000, 3300000, INTS(), INTS(), INTS(), INTS()),
       "c001010700ffffffff0cfeffff40420f00a05a3200000000003c219e07c0")
VECTOR("after the wrap", 7, 0,
       sample(500, 1000000, 3300000, INTS(), INTS(), INTS(), INTS()),
       "c00101070000000000f401000040420f00a05a32000000000091090919c0")
VECTOR("no results yet", 1, 4,
       results(4000, 0, FLOATS(), FLOATS(), FLOATS(), INTS()),
       "c00103010004000000a00f0000000000000032af4723c0")
VECTOR("every result", 1, 5,
       results(5000, 70000, FLOATS(2.4), FLOATS(2.41, 0.005), FLOATS(1800.0, 3.9, -0.00015),
               INTS(0, 192, 70000, 4294967295)),
       "c0010301000500000088130000701101000f9a991940713d1a400ad7a33b0000e1449a99794052491db9040000000000"
       "dbdc00000070110100ffffffffb5d47852c0")
VECTOR("filter alone", 1, 6,
       results(6000, 1, FLOATS(), FLOATS(100.0, -2.0), FLOATS(), INTS()),
       "c001030100060000007017000001000000020000c842000000dbdc6074f2b1c0")
VECTOR("segment and symbols", 1, 7,
       results(7000, 2, FLOATS(), FLOATS(), FLOATS(60.0, 52.5, 0.25), INTS(9)),
       "c00103010007000000581b0000020000000c00007042000052420000803e010009000000abedcf75c0")
VECTOR("own type", 1, 8,
       own(8000, 192, INTS(1, 0xC0, 0xDB, 255)),
       "c001dbdc010008000000401f000001dbdcdbddff3cea7a83c0")
VECTOR("end", 1, 9,
       end(9000),
       "c0010201000900000028230000bc3c1c17c0")
VECTOR("checksum with both escapes", 1, 5260,
       end(0),
       "c0010201008c14000000000000b770dbdddbdcc0")
