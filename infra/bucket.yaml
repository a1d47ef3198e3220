AWSTemplateFormatVersion: "2010-09-09"
Description: A versioned, encrypted, private bucket for Clearday's inbox and archive, and the least that each party needs of it.

Resources:
  Bucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      VersioningConfiguration:
        Status: Enabled
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault:
              SSEAlgorithm: AES256
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      OwnershipControls:
        Rules:
          - ObjectOwnership: BucketOwnerEnforced
      LifecycleConfiguration:
        Rules:
          - Id: UploadsThatWereCutOff
            Status: Enabled
            AbortIncompleteMultipartUpload:
              DaysAfterInitiation: 7

  OnlyOverTls:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: {Ref: Bucket}
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource:
              - Fn::Sub: ${Bucket.Arn}
              - Fn::Sub: ${Bucket.Arn}/*
            Condition:
              Bool: {aws:SecureTransport: "false"}

  ClearingPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: For Clearday. It reads the inbox, reads and adds to the archive, and can delete nothing.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          # With no condition on the prefix: without this right S3 answers 403, not 404, for a file that is absent.
          - Effect: Allow
            Action: [s3:ListBucket]
            Resource: {Fn::Sub: "${Bucket.Arn}"}
          - Effect: Allow
            Action: [s3:GetObject]
            Resource: {Fn::Sub: "${Bucket.Arn}/inbox/*"}
          - Effect: Allow
            Action: [s3:GetObject, s3:PutObject, s3:AbortMultipartUpload]
            Resource: {Fn::Sub: "${Bucket.Arn}/archive/*"}

  SenderPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: For the systems that send files. They put them in the inbox, and can read nothing.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:PutObject, s3:AbortMultipartUpload]
            Resource: {Fn::Sub: "${Bucket.Arn}/inbox/*"}

Outputs:
  Inbox:
    Description: The value for CLEARDAY_INBOX.
    Value: {Fn::Sub: "s3://${Bucket}/inbox"}
  Archive:
    Description: The value for CLEARDAY_ARCHIVE.
    Value: {Fn::Sub: "s3://${Bucket}/archive"}
  ClearingPolicy:
    Description: Attach it to the role that Clearday runs under.
    Value: {Ref: ClearingPolicy}
  SenderPolicy:
    Description: Attach it to each sender's role.
    Value: {Ref: SenderPolicy}
