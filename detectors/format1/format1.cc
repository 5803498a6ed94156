#include "detectors/format1/format1.h"

#include <functional>

#include "detectors/core/record.h"

namespace breakwatch::format1 {
namespace {

constexpr int kTarget = 2;

// Reads one value of format 1, and writes it in format 2.
using Shape = std::function<void(ArchiveReader&, ArchiveWriter&)>;
using Shapes = std::vector<Shape>;

std::string Take(ArchiveReader& in, const Shape& shape) {
  std::string bytes;
  ArchiveWriter out(bytes);
  shape(in, out);
  return bytes;
}

Shape Bytes(std::string bytes) {
  return [bytes = std::move(bytes)](ArchiveReader&, ArchiveWriter& out) { out.bytes() += bytes; };
}

template <typename Value>
Value Copy(ArchiveReader& in, ArchiveWriter& out) {
  const auto value = in.Read<Value>();
  out(value);
  return value;
}

Shape Tuple(const Shapes& parts) {
  return [=](ArchiveReader& in, ArchiveWriter& out) {
    for (const Shape& part : parts) part(in, out);
  };
}

Shape Times(int count, const Shape& item) { return Tuple(Shapes(count, item)); }

Shape List(const Shape& item) {
  return [=](ArchiveReader& in, ArchiveWriter& out) {
    const std::size_t length = in.Length();
    out(length);
    for (std::size_t i = 0; i < length; ++i) item(in, out);
  };
}

Shape Optional(const Shape& item) {
  return [=](ArchiveReader& in, ArchiveWriter& out) {
    if (Copy<bool>(in, out)) item(in, out);
  };
}

// The parts get the tags 1, 2 and so on. An empty shape leaves its tag out.
Shape Tagged(const Shapes& parts) {
  return [=](ArchiveReader& in, ArchiveWriter& out) {
    RecordWriter record(out);
    for (int tag = 1; const Shape& part : parts) {
      if (part) record.With(tag, [&](ArchiveWriter& archive) { part(in, archive); });
      ++tag;
    }
  };
}

void CopyHistory(ArchiveReader& in, ArchiveWriter& out) {
  constexpr std::size_t kWidest = 16;
  Copy<std::int64_t>(in, out);  // Its capacity.
  const auto width = Copy<std::size_t>(in, out);
  Copy<std::int64_t>(in, out);  // Its end.
  ArchiveReader::Require(width <= kWidest);
  const std::size_t row_bytes = (1 + width) * sizeof(double);
  const std::size_t size = in.Length(row_bytes);
  out(size);
  if (size == 0) return;
  out.bytes() += in.Take(size * row_bytes);
  Copy<std::int64_t>(in, out);  // The first stamp, and then runs of equal gaps.
  for (std::size_t stamps = 1; stamps < size;) {
    Copy<std::int64_t>(in, out);
    const auto count = Copy<std::size_t>(in, out);
    ArchiveReader::Require(count <= size - stamps);
    stamps += count;
  }
}

// The members that each class stored, in their order.
struct Layout {
  Shape whole = Copy<std::int64_t>;  // Also flags and enumerations.
  Shape real = Copy<double>;
  Shape text = Copy<std::string_view>;
  Shape reals = List(real);
  Shape moment = Times(2, whole);
  Shape entries = List(Tuple({whole, real}));

  Shape detector_options =
      Tagged({List(whole), real, Optional(real), real, Optional(real), whole, Optional(real), whole,
              Optional(real), real, Optional(real), real, real, real});
  Shape options = Tagged({real, Optional(real), whole, whole, whole, whole, Optional(whole),
                          Optional(whole), Optional(whole), whole, real, detector_options});

  Shape spacing = Tagged({whole, whole, real, real, whole, whole});
  Shape transformer = Tagged({whole, whole, whole});
  Shape timeline = Tagged({CopyHistory, spacing, transformer, List(Tagged({moment, whole, whole})),
                           List(whole), List(whole), whole});

  Shape spec = Tagged({whole, whole, whole, whole});
  Shape baseline = Tagged({whole, real, real, real, reals, reals});
  Shape mosum = Tuple({reals, real, real, whole, whole});
  Shape dynamics = Tuple({whole, reals, real, reals, real, whole});
  Shape scorer = Tuple({Times(7, real), whole, real, real, Times(3 + 64, whole)});
  Shape model = Tuple({spec, Times(3, whole), Times(3, real), reals, reals, baseline, dynamics,
                       scorer, reals, Optional(Tuple({Times(7, real), mosum}))});
  Shape charts = Tuple(
      {Times(6, real), whole, Times(1 + 3 + 4, real), mosum, Times(3, whole), Times(6, real)});
  Shape schedule = Times(9, whole);

  Shape announcement = Tagged({moment, moment, moment, moment, whole});
  Shape alarm = Tagged(
      {whole, whole, whole, whole, whole, spec, reals, real, List(Tuple({text, real, real}))});
  Shapes reporter = {
      Optional(moment),   whole, real, Times(4, real), List(Tagged({moment, baseline, real})),
      List(announcement), whole};

  Shape sample = Tagged(
      {List(whole), reals, reals, reals, whole, List(Times(3, whole)), List(whole), real, whole});
  Shape request = Tagged({moment, moment, moment, whole, whole, sample, List(whole)});
  Shape job =
      Tagged({text, whole, whole, Tagged({whole, List(text)}), Optional(real), request, whole});
};

const Layout& Old() {
  static const Layout layout;
  return layout;
}

// The next value, as a shape that writes it later.
Shape Next(ArchiveReader& in, const Shape& shape) { return Bytes(Take(in, shape)); }

void CopyOutput(ArchiveReader& in, ArchiveWriter& out) {
  const Shape series = Next(in, Old().whole);
  const Shape ordinal = Next(in, Old().whole);
  const bool event = in.Read<bool>();
  Tagged({series, ordinal, event ? Old().text : nullptr, event ? nullptr : Old().job})(in, out);
}

std::string Versioned(ArchiveReader& in, const Shapes& parts) {
  std::string bytes;
  ArchiveWriter out(bytes);
  WriteVersion(out, kTarget);
  Tagged(parts)(in, out);
  return bytes;
}

}  // namespace

std::string TranslateMonitor(ArchiveReader& archive) {
  const Layout& old = Old();
  const Shape options = Next(archive, old.options);
  const bool monitoring = archive.Read<bool>();
  Shapes parts{options, Bytes(Archived(monitoring)), Next(archive, Tuple({old.whole, old.real})),
               Next(archive, old.whole), Next(archive, old.timeline)};
  if (monitoring) {
    Take(archive, Tuple({old.model, old.charts, old.schedule}));
    const Shape budget = Next(archive, old.real);
    Shapes reporter{
        Bytes(Archived(ArchiveReader(archive).Read<bool>()))};  // Whether a break is open.
    reporter.insert(reporter.end(), old.reporter.begin(), old.reporter.end());
    const Shape alarm = Next(archive, Optional(old.alarm));
    parts.insert(parts.end(), {budget, Next(archive, Tagged(reporter)), nullptr, alarm});
  }
  return Versioned(archive, parts);
}

std::string TranslateSeries(ArchiveReader& archive) {
  const Layout& old = Old();
  const auto next = [&](const Shape& shape) { return Next(archive, shape); };
  const Shape id = next(old.whole);
  const Shape name = next(old.text);
  const Shape begun = next(old.whole);
  const Shape stamped = next(old.whole);
  const Shape stale = next(old.whole);
  const Shape outdated = next(old.whole);
  const Shape classified = next(old.whole);
  const Shape forgotten = next(old.whole);
  const Shape calendar = next(old.whole);
  const Shape arrivals = next(old.whole);
  const Shape latest = next(Optional(old.whole));
  const Shape ordinal = next(old.whole);
  const Shape announced = next(List(old.announcement));
  const Shape revisions = next(old.entries);
  const bool joined = archive.Read<bool>();
  const bool feeds = archive.Read<bool>();
  const Shape waiting = joined ? next(old.entries) : nullptr;
  const Shape feed = feeds ? next(Tagged({old.whole, old.whole, old.entries})) : nullptr;
  const Shape monitor = Bytes(TranslateMonitor(archive));
  const Shape state = Tagged({Tagged({begun, stamped, calendar, arrivals, latest}),
                              Tagged({ordinal, announced, classified}), stale, outdated, forgotten,
                              revisions, waiting, feed, monitor});
  return Versioned(archive, {id, name, state, Tagged({old.whole, List(CopyOutput)})});
}

}  // namespace breakwatch::format1
