//! A batch's outcomes, put in order and completed if the stream breaks.

use tonic::Code;

use crate::pb::batch_result::Outcome;
use crate::retry::{Attempts, Deadline};
use crate::{Client, Error, Result, pb};

type Answer = Result<pb::OptimizeResponse>;

pub(crate) async fn optimize(client: &Client, request: pb::BatchOptimizeRequest) -> Result<Vec<Answer>> {
    let deadline = client.deadline();
    let mut attempts = Attempts::new(client.attempts, deadline);
    let mut answers = vec![None; request.items.len()];
    let error = loop {
        let places = unanswered(&answers);
        let outcome = send(client, &request, &places, deadline, &mut answers).await;
        let left = unanswered(&answers).len();
        let error = match outcome {
            Err(error) if left > 0 || places.is_empty() => error,
            _ if left == 0 => return Ok(answers.into_iter().flatten().collect()),
            _ => Error::new(Code::Internal, "the server has ended the batch without answering every item"),
        };
        if left < places.len() {
            attempts = Attempts::new(client.attempts, deadline);
        }
        if let Err(error) = attempts.pause(error).await {
            break error;
        }
    };
    if answers.iter().all(Option::is_none) {
        return Err(error);
    }
    Ok(answers.into_iter().map(|answer| answer.unwrap_or_else(|| Err(error.clone()))).collect())
}

fn unanswered(answers: &[Option<Answer>]) -> Vec<usize> {
    (0..answers.len()).filter(|&place| answers[place].is_none()).collect()
}

/// Sends the items at some places, and fills in their answers.
async fn send(
    client: &Client,
    request: &pb::BatchOptimizeRequest,
    places: &[usize],
    deadline: Deadline,
    answers: &mut [Option<Answer>],
) -> Result<()> {
    let items = places.iter().map(|&place| request.items[place].clone()).collect();
    let mut replies =
        client.begin(pb::BatchOptimizeRequest { common: request.common.clone(), items }, deadline).await?;
    while let Some(reply) = replies.message().await? {
        for item in reply.items {
            let place = (places.get(item.index() as usize))
                .ok_or_else(|| Error::new(Code::Internal, "the server has answered an item that was not sent"))?;
            answers[*place] = item.outcome.map(|outcome| match outcome {
                Outcome::Response(response) => Ok(response),
                Outcome::Error(failure) => Err(failure.into()),
            });
        }
    }
    Ok(())
}
