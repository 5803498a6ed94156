#include "daemon/backend/service.h"

#include <fmt/format.h>

#include "base/text.h"
#include "daemon/backend/incident_search.h"
#include "daemon/engine/probes.h"
#include "daemon/engine/queries.h"
#include "daemon/messages/protobuf_rows.h"

namespace breakwatch {
namespace {

constexpr std::size_t kMostBytesHeld = 32 << 20;
constexpr std::size_t kBytesPerRequest = 1 << 10;
constexpr std::size_t kLongestProducer = 128;
constexpr int kMostSearches = 8;  // Each reads the whole event log.

std::optional<std::string> ProducerProblem(const std::string& producer, std::uint64_t id) {
  if (!producer.empty() && id == 0)
    return "producer needs an id, from 1, that rises with each batch";
  if (producer.size() <= kLongestProducer && IsPrintable(producer)) return std::nullopt;
  return fmt::format("producer must be at most {} bytes of printable UTF-8", kLongestProducer);
}

// A producer needs the daemon's limits and totals, which name no series.
std::optional<std::string> Forbidden(const v1::Request& request, const Rights& rights) {
  if (OrderIn(request)) {
    if (!rights.manage)
      return "only a key in security.clients may reset or forget a series, or accept its incidents";
  } else if (request.has_ingest() || request.has_settle()) {
    if (!rights.feed)
      return "only a key in security.clients or security.feeders may send observations";
  } else if (!rights.read &&
             !(rights.feed && request.has_status() && !request.status().has_series())) {
    return "only a key in security.clients or security.readers may read series and events";
  }
  return std::nullopt;
}

// Null unless the request is about one series.
std::string* NameIn(v1::Request& request) {
  if (request.status().has_series()) return request.mutable_status()->mutable_series();
  v1::SeriesRequest* body = request.has_view()     ? request.mutable_view()
                            : request.has_reset()  ? request.mutable_reset()
                            : request.has_forget() ? request.mutable_forget()
                            : request.has_accept() ? request.mutable_accept()
                                                   : nullptr;
  return body == nullptr ? nullptr : body->mutable_series();
}

}  // namespace

Service::Service(Backend& backend, Post post, ThrottledLog& warnings, const Settings& settings)
    : backend_(backend),
      settings_(settings),
      post_(std::move(post)),
      warnings_(warnings),
      decoder_(settings.limits.json_depth) {
  own_.set_message_size(settings.limits.message_size);
  own_.set_version(BREAKWATCH_VERSION);
}

void Service::NoteReload() {
  decoder_.set_json_depth(settings_.limits.json_depth);
  own_.clear_reload_error();
  own_.set_reloads(own_.reloads() + 1);
}

v1::Reply Service::Refuse(const std::string& why) {
  backend_.CountRejected();
  warnings_.Warn("rejected a message: " + why);
  return ErrorReply(why);
}

void Service::TakeUnacknowledged(std::string_view frame) {
  if (IsSingleRow(frame)) {
    single_rows_ += frame;
    return;
  }
  FlushUnacknowledged();
  PassOnFrame(frame);
}

void Service::FlushUnacknowledged() {
  if (!single_rows_.empty()) PassOnFrame(single_rows_);
  single_rows_.clear();
}

void Service::PassOnFrame(std::string_view frame) {
  if (const auto problem = decoder_.Open(frame)) {
    Refuse(*problem);
    return;
  }
  PassOn(opened_, {}, nullptr);
}

void Service::TakeRequest(std::string_view frame, const Rights& rights, Answer answer) {
  v1::Request request;
  std::optional<std::string> problem = decoder_.OpenRequest(frame, request);
  if (!problem) problem = ProducerProblem(request.producer(), request.id());
  if (!problem) problem = Forbidden(request, rights);
  Answer identified = [id = request.id(), answer = std::move(answer)](v1::Reply reply) {
    reply.set_id(id);
    answer(std::move(reply));
  };
  if (problem) {
    identified(Refuse(*problem));
    return;
  }
  if (!request.has_ingest()) {
    if (request.has_status() && !rights.read) request.mutable_status()->clear_patterns();
    Handle(request, std::move(identified));
    return;
  }
  const Sender sender = SenderOf(request);
  if (!Congested()) {
    PassOn(opened_, sender, identified);
    return;
  }
  const auto again = [this, copy = std::string(frame)](RowSink& sink) {
    v1::Request unused;
    if (!decoder_.OpenRequest(copy, unused)) decoder_.Deliver(sink);
  };
  Ingest(again, frame.size(), sender, std::move(identified));
}

void Service::Ingest(Rows rows, std::size_t bytes, const Sender& sender, Answer answer) {
  InTurn({[=, this, rows = std::move(rows)](Answer done) { PassOn(rows, sender, std::move(done)); },
          bytes, std::move(answer)});
}

void Service::IngestFrame(std::string frame, const Sender& sender, Answer answer) {
  const std::size_t bytes = frame.size();
  const auto run = [=, this, frame = std::move(frame)](Answer done) {
    std::optional<std::string> problem = ProducerProblem(sender.producer, sender.batch);
    if (!problem) problem = decoder_.Open(frame);
    if (problem) {
      done(Refuse(*problem));
      return;
    }
    PassOn(opened_, sender, std::move(done));
  };
  InTurn({run, bytes, std::move(answer)});
}

void Service::Handle(const v1::Request& request, Answer answer) {
  Dispatch(request, [=, this, answer = std::move(answer)](v1::Reply reply) {
    if (reply.has_error() && !reply.retry()) {
      post_([=, this] { AskByOtherName(request, reply, answer); });
    } else if (reply.has_status() && request.status().patterns()) {
      post_([=, this] { AddWarnings(reply, answer); });
    } else {
      answer(std::move(reply));
    }
  });
}

// Prometheus prints a name with spaces, and without the external labels that remote write adds.
void Service::AskByOtherName(v1::Request request, v1::Reply failure, const Answer& answer) {
  std::string* name = NameIn(request);
  const std::optional<std::string> canonical =
      name != nullptr ? CanonicalName(*name) : std::nullopt;
  if (!canonical || !name->ends_with('}')) return answer(std::move(failure));
  v1::Request search;
  search.mutable_list()->set_select(*name);
  search.mutable_list()->set_limit(1);
  const auto take_only_match = [=, this](const v1::Reply& found) mutable {
    const v1::SeriesList& list = found.list();
    if (list.matches() > 1) {
      failure.set_error(fmt::format("{}; {} have those labels and more, such as {}",
                                    failure.error(), list.matches(), list.series(0).series()));
    }
    if (list.matches() != 1) return answer(found.retry() ? found : failure);
    *NameIn(request) = list.series(0).series();
    post_([=, this] { Dispatch(request, answer); });
  };
  *name = *canonical;
  // What cannot be undone is done only to the very series that was named.
  const bool exact = request.has_reset() || request.has_forget();
  Dispatch(request, [=, this](v1::Reply reply) {
    if (exact || !reply.has_error() || reply.retry()) return answer(std::move(reply));
    post_([=, this] { Dispatch(search, take_only_match); });
  });
}

void Service::AddWarnings(v1::Reply status, const Answer& answer) {
  const Probes probes(settings_);
  if (probes.empty()) return answer(std::move(status));
  Dispatch(probes.Question(), [=](const v1::Reply& reply) mutable {
    for (const std::string& warning : probes.Unmatched(reply.list()))
      status.mutable_status()->add_warnings(warning);
    answer(std::move(status));
  });
}

void Service::Dispatch(const v1::Request& request, Answer answer) {
  Answer completed = [this, answer = std::move(answer)](v1::Reply reply) {
    if (reply.has_status()) {
      reply.mutable_status()->MergeFrom(own_);
      add_to_status_(*reply.mutable_status());
    }
    answer(std::move(reply));
  };
  if (request.has_settle() || OrderIn(request)) {
    InTurn({[=, this](Answer done) { backend_.Handle(request, std::move(done)); },
            request.ByteSizeLong(), std::move(completed)});
  } else if (request.incidents().has_since()) {
    Search(request.incidents(), std::move(completed));
  } else {
    backend_.Handle(request, std::move(completed));
  }
}

void Service::Search(const v1::IncidentsRequest& request, Answer answer) {
  if (searches_ == kMostSearches) return answer(ErrorReply("too many requests are waiting", true));
  ++searches_;
  SearchIncidents(backend_, post_, request, [this, answer = std::move(answer)](v1::Reply reply) {
    --searches_;
    answer(std::move(reply));
  });
}

void Service::PassOn(const Rows& rows, const Sender& sender, Answer answer) {
  ++ingested_;
  backend_.Ingest(rows, sender, std::move(answer));
}

void Service::InTurn(Held held) {
  if (Full()) {
    held.answer(ErrorReply("the daemon is too busy; try again", true));
    return;
  }
  held_bytes_ += held.bytes + kBytesPerRequest;
  held_.push_back(std::move(held));
  Resume();
}

bool Service::Full() const { return held_bytes_ > kMostBytesHeld; }

void Service::Resume() {
  while (!held_.empty()) {
    const std::optional<std::string> fault = backend_.Fault();
    if (!fault && backend_.Congested()) return;
    Held held = std::move(held_.front());
    held_.pop_front();
    held_bytes_ -= held.bytes + kBytesPerRequest;
    fault ? held.answer(ErrorReply(*fault, true)) : held.run(std::move(held.answer));
  }
}

}  // namespace breakwatch
